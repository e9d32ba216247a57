"""A rig: a source that tests for a long time, and reports from a thread while it does.

Events wait in one queue and leave it in order, so exposure never overtakes a failure. Each has an id, and positions are
readings of one counter, so sending any of them again adds nothing.
"""

import logging
import math
import threading
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Literal, Self, TypedDict, Unpack

from stopline.client.errors import NoAnswer, RequestRefused
from stopline.contract.events import MADE_UP, Event
from stopline.contract.policies import Policy
from stopline.contract.units import conversion

if TYPE_CHECKING:
    from stopline.client.session import Client
    from stopline.contract.status import Status

_log = logging.getLogger(__name__)
_HEARTBEAT, _LEAST_TIMEOUT, _RETRY = 60.0, 900.0, 1.0  # seconds


class RigSettings(TypedDict, total=False):
    build: str | None  # what is under test
    policy: Policy | Mapping[str, Any] | None  # offered to a run that has none
    arm: Literal["control", "candidate"] | None
    unit: str | None  # exposure is then what `tested` is told, and not the time that passes
    heartbeat: float  # seconds between reports
    timeout: float | None  # seconds of silence after which the service gives the rig up as lost
    hang_after: float | None  # seconds without `alive` or `tested` after which the test has hung; None if it cannot


class Rig:
    """Joins as its block begins and leaves as it ends. A block that raises, even for Ctrl-C, is a failure.

    Reports wait through an outage. Those that cannot be sent by the end are logged, and stay in `undelivered`.
    """

    def __init__(
        self, client: "Client", campaign: str, component: str, source: str, **settings: Unpack[RigSettings]
    ) -> None:
        if unknown := settings.keys() - RigSettings.__annotations__.keys():
            raise TypeError(f"a rig has no setting {min(unknown)!r}")
        self._client, self._settings = client, settings
        self._heartbeat, self._hang_after = settings.get("heartbeat", _HEARTBEAT), settings.get("hang_after")
        self._timeout = settings.get("timeout") or max(_LEAST_TIMEOUT, 5 * self._heartbeat)
        if not 0 < self._heartbeat <= self._timeout / 2:
            raise ValueError("`heartbeat` must be above 0, and at most half of `timeout`")
        if self._hang_after is not None and not self._hang_after > 0:
            raise ValueError("`hang_after` must be above 0")
        self._timed, self._unit = settings.get("unit") is None, settings.get("unit") or "seconds"
        self._names = {"campaign": campaign, "component": component}
        self._labels = {"source": source, "build": settings.get("build"), "arm": settings.get("arm")}
        self.undelivered: list[Event] = []
        self._state, self._sending, self._ending = threading.RLock(), threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._beat_until_the_end, name=f"stopline rig {source}", daemon=True)
        self._exposure = self._reported = 0.0
        self._last_alive = time.monotonic()
        self._joined = self._hung = self._away = self._warned = False

    def __enter__(self) -> Self:
        if self._thread.ident is not None:
            raise RuntimeError("a rig has one block; make another with `Client.rig`")
        self.undelivered.clear()
        if (policy := self._settings.get("policy")) is not None:
            offered = policy if isinstance(policy, Policy) else Policy.model_validate(dict(policy))
            self.undelivered.append(_event({**self._names, "type": "start"}).model_copy(update={"policy": offered}))
        self._queue("join", at=0.0, unit=self._unit, timeout=self._timeout)
        with suppress(NoAnswer):
            status = self._client.status(self._names["campaign"], self._names["component"])
            if status is not None and status.tested and conversion(self._unit, status.unit) is None:
                raise ValueError(f"{status.key} counts {status.unit}; give the rig that `unit`, and call `tested`")
            self._warn_if_not_counted(status)
        if self._timed and "hang_after" not in self._settings:
            _log.warning(
                "If the test on %s hangs, that time will count as clean. Give `hang_after` and call `alive`, "
                "or give `hang_after=None` if it cannot hang.",
                self._labels["source"],
            )
        self._send()
        self._last_alive = time.monotonic()
        self._thread.start()
        return self

    def fail(
        self,
        signature: str | Sequence[str] | None = None,
        *,
        severity: str | None = None,
        incident: str | None = None,
        detail: Mapping[str, Any] | None = None,
    ) -> None:
        """Report one failure, and go on testing. `detail` may hold a `link` to its log."""
        self._check_in_block()
        try:
            names = signature if signature is None or isinstance(signature, str) else list(signature)
            self._queue("failure", signature=names, severity=severity, incident=incident, detail=detail and {**detail})
        except (TypeError, ValueError) as error:  # such as an empty message or a whole traceback; it still failed
            _log.warning("A failure on %s counts, but without its description: %s", self._labels["source"], error)
            self._queue("failure", signature=f"{MADE_UP}undescribed", detail=_cause(error))
        if not self._away:
            self._send()

    def alive(self) -> None:
        """The test is getting on. With `hang_after`, time counts only up to the last such call."""
        self._check_in_block()
        self._advance(0.0)

    def tested(self, exposure: float) -> None:
        """That much more is done, in the rig's `unit`. Report its failures first."""
        self._check_in_block()
        if self._timed or not 0 <= exposure < math.inf:
            raise ValueError("`tested` needs a rig with a `unit`, and a finite amount of 0 or more")
        self._advance(exposure)

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._ending.set()
        with self._state:
            was_hung = self._check_hang()
            self._advance(0.0)
            if error is not None and not was_hung and not (isinstance(error, SystemExit) and not error.code):
                self._queue("failure", signature=f"{MADE_UP}raised-{type(error).__name__}", detail=_cause(error))
            if not was_hung:
                self._queue("leave", at=self._exposure, unit=self._unit)
        self._thread.join()
        deadline = time.monotonic() + self._client.timeout
        while not self._send() and time.monotonic() < deadline:
            time.sleep(_RETRY)
        if self.undelivered:
            lines = b"\n".join(event.to_json() for event in self.undelivered).decode()
            _log.error("Stopline has NOT counted these reports. Send them with `stopline publish -`:\n%s", lines)
        elif not self._warned:  # the run may have been reset or closed meanwhile
            with suppress(NoAnswer, RequestRefused):
                self._warn_if_not_counted(self._client.status(self._names["campaign"], self._names["component"]))

    def _warn_if_not_counted(self, status: "Status | None") -> None:
        """The service takes such reports without an error."""
        source, build = self._labels["source"], self._labels["build"]
        if status is None or (not status.closed and status.build in (None, build)):
            return
        self._warned = True
        if status.closed:
            _log.warning("%s is closed, so the reports of %s are NOT counted.", status.key, source)
        elif build is None:
            _log.warning("%s names no `build`, so it counts for %s, whatever it tests.", source, status.build)
        else:
            _log.warning(
                "%s tests %s, which is NOT counted: %s is pinned to %s.", source, build, status.key, status.build
            )

    def _check_in_block(self) -> None:
        if self._thread.ident is None or self._ending.is_set():
            raise RuntimeError("a rig reports only inside its `with` block")

    def _advance(self, exposure: float) -> None:
        with self._state:
            now = time.monotonic()
            if self._check_hang():
                self._hung = False
                if not self._ending.is_set():
                    self._queue("join", at=self._exposure, unit=self._unit, timeout=self._timeout)
            elif self._joined:  # had it died before joining, nobody would have known, so that time proves nothing
                self._exposure += now - self._last_alive if self._timed else exposure
            self._last_alive = now

    def _check_hang(self) -> bool:
        if not self._hung and time.monotonic() - self._last_alive > (self._hang_after or math.inf):
            self._hung = True
            self._queue("lost", signature=f"{MADE_UP}hung")
        return self._hung

    def _beat_until_the_end(self) -> None:
        while not self._ending.wait(min(self._heartbeat, 5 * _RETRY) if self._away else self._heartbeat):
            with self._state:
                if self._ending.is_set():
                    return
                if self._hang_after is None:
                    self._advance(0.0)
                # Through an outage one reading stands for all, so the queue grows only with failures.
                if not self._check_hang() and not self.undelivered:
                    moved, self._reported = self._exposure > self._reported, self._exposure
                    self._queue("progress", **({"at": self._exposure, "unit": self._unit} if moved else {}))
            self._send()

    def _queue(self, kind: str, **fields: Any) -> None:
        event = _event({**self._names, **self._labels, "type": kind, "id": f"rig-{uuid.uuid4().hex}", **fields})
        with self._state:
            self.undelivered.append(event)

    def _send(self) -> bool:
        """Whether all that was waiting has gone. Only before the block begins does a refusal raise."""
        with self._sending:
            events = self.undelivered[:]
            try:
                self._client.publish(events)
            except (NoAnswer, RequestRefused) as error:
                if isinstance(error, RequestRefused) and self._thread.ident is None:
                    raise
                if not self._away:
                    _log.warning("Stopline is away, so %s keeps its reports for now: %s", self._labels["source"], error)
                self._away = True
                return False
            with self._state:
                del self.undelivered[: len(events)]
                if not self._joined and not self._check_hang():
                    self._last_alive = time.monotonic()
                self._joined, self._away = True, False
            return True


def _cause(error: BaseException) -> dict[str, str]:
    return {"error": repr(error)[:1000].encode(errors="replace").decode()}


def _event(fields: Mapping[str, Any]) -> Event:
    from stopline.contract.parsing import parse_event

    return parse_event({name: value for name, value in fields.items() if value is not None})
