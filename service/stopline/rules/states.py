"""Stored forms for evidence to name as its `State`. They stand apart since a compiled module cannot declare one."""

from msgspec import Struct


class StoredMixture(Struct):
    """A `RestartMixture`, for a `State` that holds one."""

    anchor: float
    failures: int
    log_running: float
    burst: float = 1.0


class GrowthState(Struct):
    bet: float
    log_fitted: float
    restarts: StoredMixture
    over_ceiling: StoredMixture
