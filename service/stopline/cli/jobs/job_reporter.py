"""What `stopline exec` tells the service, and what it tells the user when it cannot.

A failure is always sent. A clean run counts only if the service knew of the job before its outcome, in the same run
of the component, and it is no retry. Every event has an id, so that it may be sent until it is answered.
"""

import os
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from stopline.cli.jobs.foreground import Cancellation
from stopline.cli.jobs.identity import Identity
from stopline.cli.sending.delivery import Delivery
from stopline.cli.sending.standing import show_standing
from stopline.cli.text import note, plain, warn
from stopline.client import Client, NoAnswer, RequestRefused
from stopline.contract.events import MADE_UP, Event
from stopline.contract.parsing import parse_event
from stopline.contract.record import RunRecord
from stopline.contract.status import Status
from stopline.feeds.policy_choice import PolicyChoice
from stopline.presentation.numbers import age

_ANSWER, _ANSWER_IF_CANCELLED = 10.0, 3.0  # seconds; a CI system soon kills what it has cancelled
_RETRY = 0.5


class JobReporter:
    def __init__(
        self, client: Client, identity: Identity, labels: dict[str, Any], choice: PolicyChoice, lost_after: float
    ) -> None:
        """`labels` go on every event: the campaign, component, build and arm."""
        self._client, self._identity, self._choice, self._lost_after = client, identity, choice, lost_after
        self._labels, self._id = labels, f"exec-{uuid.uuid4().hex}"
        self._names = labels["campaign"], labels["component"]
        self._opening: list[Event] = []
        self._delivery = Delivery(client)
        self._joined = self._failed_before = False
        self._no_clean_run: str | None = None  # why a pass would not count
        self.status: Status | None = None  # once it had joined
        client.timeout = _ANSWER

    def join(self) -> None:
        if self._identity.part is not None and (before := self._record()) is not None:
            self._look_for_earlier_attempt(before)
        join = self._event("join", part=self._identity.part, timeout=self._lost_after, id=f"{self._id}-join")
        self._opening = self._choice.with_policies([join])
        try:
            self._delivery.publish(self._opening)
        except (NoAnswer, RequestRefused) as error:
            self._no_clean_run = "the service did not know of it before it began"
            _alarm(f"Stopline is NOT COUNTING this job: {error}", "The tests run all the same.")
            return
        self._joined = True
        if self._identity.retried:
            self._no_clean_run = self._no_clean_run or "it is a retry"
        if (record := self._record()) is not None:
            self.status = record.status
            self._delivery.remember(record.status)
            self._look_at_other_jobs(record)

    @contextmanager
    def showing_life(self) -> Iterator[None]:
        ending = threading.Event()

        def beat() -> None:
            while not ending.wait(self._lost_after / 4):
                with suppress(NoAnswer, RequestRefused):
                    # After a reset or a close, this would open a source that nothing ends.
                    now = self._client.status(*self._names)
                    if now is not None and not self._is_another_run(now) and not ending.is_set():
                        self._client.publish(self._event("progress"))

        if self._joined:
            threading.Thread(target=beat, daemon=True).start()
        try:
            yield
        finally:
            ending.set()

    def leave(self, report: dict[str, Any], patience: float, cancellation: Cancellation) -> None:
        """`report` has the `leave`'s own fields. `patience` is how long to wait for a service that is away."""
        failed = bool(report["failures"])
        if cancellation.signal is not None:
            self._client.timeout = _ANSWER_IF_CANCELLED
        if not failed and self._joined and (record := self._record()) is not None:
            if not any(row.source == self._identity.source and row.state == "open" for row in record.sources):
                note("Not counted as a clean run: the service was no longer waiting for this job.", "yellow")
                self._review()
                return
            if self._is_another_run(record.status):
                self._no_clean_run = "the component was reset while it ran"
        if not failed and self._no_clean_run is not None:
            report = {**report, "elapsed": 0.0}
            note(f"Not counted as a clean run: {self._no_clean_run}.", "yellow")
        if failed and self._failed_before:
            warn(
                f"{self._identity.source} had already failed, and a run fails only once, so this adds no failure. "
                "If this is another run, give it its own --run-id."
            )
        leave = self._event("leave", part=self._identity.part, id=self._id, **report)
        # A join that had no answer may have arrived, and other shards may be waiting for this one.
        events = [leave] if self._joined else [*self._opening, leave]
        deadline = time.monotonic() + patience * self._joined
        while True:
            try:
                self._delivery.publish(events)
                break
            except (NoAnswer, RequestRefused) as error:
                if isinstance(error, RequestRefused) or cancellation.signal or time.monotonic() >= deadline:
                    self._tell_of_undelivered(error, events, failed)
                    return
                time.sleep(_RETRY)
        if cancellation.signal is None:
            self._review()

    def _review(self) -> None:
        self._delivery.review(self._choice.made, show_standing)

    def _tell_of_undelivered(self, error: Exception, events: list[Event], failed: bool) -> None:
        lines = [f"Stopline: NOTHING WAS COUNTED for this job{', and it FAILED' * failed}: {error}"]
        if self._joined:
            lines.append(f"After {age(self._lost_after)} of silence the service will count it as lost: a failure.")
        if self._joined or failed:
            lines.append("To report it yourself, pipe what follows to `stopline publish -`.")
        _alarm(*lines)
        if self._joined or failed:
            click.echo("\n".join(event.to_json().decode() for event in events), err=True)

    def _look_for_earlier_attempt(self, record: RunRecord) -> None:
        own = self._identity
        earlier = next((row for row in record.sources if row.source == own.source), None)
        if earlier is None or own.part in earlier.parts_awaited:
            return
        self._no_clean_run = f"the service has already had {own}, or given it up"
        if earlier.state != "open" and earlier.build not in (None, self._labels["build"]):
            warn(f"{own.source} was a run of build {earlier.build}. Give each run its own --run-id.")
        if own.part == "1/1":  # one source holds one failure, and an id that never changes would hide all the others
            self._identity = own.as_retry()
        else:
            self._failed_before = bool(earlier.failures)

    def _look_at_other_jobs(self, record: RunRecord) -> None:
        own = self._identity
        if any(row.id == self._opening[-1].id and f"{MADE_UP}reboot" in row.signatures for row in record.failures):
            warn(
                f"{own} had begun and never ended, which counts as a failure. If another "
                "job is running under that name, give each suite its own --component or --run-id."
            )
        others = [row for row in record.sources if own.pipeline and row.source.startswith(own.pipeline)]
        others = [row for row in others if row.source != own.source]
        ended = [row for row in others if own.is_same_job(row.source) and row.state != "open"]
        # Not every retry has a counter: a step may retry itself.
        if ended and max(ended, key=lambda row: row.last_heard or 0.0).failures:
            self._no_clean_run = "it is a retry of a job that failed"
        if len(others) > len(ended) and not own.retried:
            warn(
                "another job of this pipeline reports on this component, and each counts as a whole run. If they are "
                "parts of one, give each its --shard. If they test different things, give each its own --component."
            )

    def _is_another_run(self, now: Status) -> bool:
        return now.closed or (self.status is not None and now.run != self.status.run)

    def _record(self) -> RunRecord | None:
        with suppress(NoAnswer, RequestRefused):
            return self._client.record(*self._names)
        return None

    def _event(self, kind: str, **fields: Any) -> Event:
        given = {**self._labels, "source": self._identity.source, "type": kind, **fields}
        return parse_event({name: value for name, value in given.items() if value is not None})


def _alarm(*lines: str) -> None:
    for line in ("!" * 72, *lines, "!" * 72):
        note(line, "red")
    if os.environ.get("GITHUB_ACTIONS"):  # puts it on the run's page, since nobody opens a green job's log
        click.echo("::warning::" + plain(lines[0]).replace("%", "%25"), err=True)
