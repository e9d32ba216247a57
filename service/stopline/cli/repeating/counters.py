"""What counts the outcomes of `stopline run`: an engine in this process, or the service."""

import time
from collections.abc import Callable
from typing import Protocol, TypeVar

from stopline.cli.exits import BadInput
from stopline.client import Client, NoAnswer
from stopline.contract.events import Event
from stopline.contract.status import Status
from stopline.contract.units import conversion

_OUTAGE = 30.0  # seconds that the service may be away, for a restart say, before the runs so far are given up

Result = TypeVar("Result")


class OutcomeCounter(Protocol):
    def count(self, event: Event) -> Status:
        """The component's status once the event is counted. The first event is a reset."""


class LocalCounter:
    def __init__(self) -> None:
        from stopline.engine.ledger import Ledger
        from stopline.engine.policy_book import PolicyBook

        self._ledger = Ledger(PolicyBook())

    def count(self, event: Event) -> Status:
        self._ledger.apply(event)
        status = self._ledger.status(event.key)
        assert status is not None
        return status


class ServiceCounter:
    """Stops as soon as the service's counts are not those of this command's own runs."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._run: int | None = None
        self._failures = 0
        self._exposure = 0.0

    def count(self, event: Event) -> Status:
        # Outcomes carry ids, so they are safe to send again. The reset is not, and nothing is lost yet if it fails.
        patience = 0.0 if self._run is None else _OUTAGE
        _persist(lambda: self._client.publish(event), patience)
        status = _persist(lambda: self._client.status(event.campaign, event.component), patience)
        self._failures += event.count
        self._exposure += (event.elapsed or 0) * (conversion(event.unit or "", status.unit) or 1) if status else 0
        if status is None or status.refused:
            raise BadInput(f"the service refused an event for {event.key}; `stopline dead-letters` says why")
        self._run = self._run or status.run
        left_out = sum(status.left_out.values())
        ours = (self._run, self._failures, False) == (status.run, status.failures + left_out, status.closed)
        surplus = status.exposure + status.sources.waiting_exposure - self._exposure
        # A failure that the policy leaves out may take its run with it.
        if not ours or not -left_out - 1e-6 * self._exposure <= surplus <= 1e-6 * self._exposure:
            raise BadInput(f"something else is reporting on {event.key}; give this command a --component of its own")
        return status


def _persist(call: Callable[[], Result], patience: float) -> Result:
    deadline = time.monotonic() + patience
    while True:
        try:
            return call()
        except NoAnswer:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.5)
