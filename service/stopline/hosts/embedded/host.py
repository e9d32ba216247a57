"""The embedded host: journal a batch, acknowledge it, then run it through the engine.

One task does all the writing. Requests that arrive while it is busy share its next commit.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar, TypeVarTuple

from stopline.contract.dead_letters import DeadLetter, Refusal
from stopline.contract.events import Event
from stopline.contract.plain_events import AnyEvent
from stopline.contract.record import RunRecord
from stopline.contract.status import CampaignList, CampaignStatus, Status
from stopline.engine.component import Component
from stopline.hosts.activity import Activity
from stopline.hosts.embedded import database, journal
from stopline.hosts.embedded.journal import Entry, Settings
from stopline.hosts.embedded.schedule import CheckpointSchedule
from stopline.hosts.embedded.state import State
from stopline.hosts.embedded.store import Store, WriteRefused
from stopline.hosts.host import HostFailure, Unavailable
from stopline.hosts.lost_sources import SilenceTimer
from stopline.hosts.reads import read_campaign, read_run_record, read_status, read_what_if, visible_components
from stopline.storage.errors import DamagedState, NewerFormat
from stopline.wire.questions import campaign_json, campaign_status

_log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 10
_MAX_WAITING_BYTES = 64 * 1024 * 1024
_PAGE = 500

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")


class _Request(NamedTuple):
    entry: Entry
    line: bytes
    outcome: "asyncio.Future[str | None]"  # why it was not kept, or None once it is on disk


class EmbeddedHost:
    """See Host for what each call promises."""

    _store: Store
    _state: State

    def __init__(self, directory: Path, settings: Settings) -> None:
        self.activity = Activity(lag={0: 0})
        self.ready = False
        self._directory = directory
        self._settings = settings
        self._disk = ThreadPoolExecutor(1, "store")
        self._schedule = CheckpointSchedule()
        self._waiting: list[_Request] = []
        self._waiting_bytes = 0
        self._acknowledged = 0  # the number of the journal's last batch
        self._disk_refusing = False
        self._work = asyncio.Event()
        self._progress = asyncio.Event()  # set and replaced whenever there is something new to read

    async def run(self, stop: asyncio.Event) -> None:
        with self._disk:
            self._store = await self._on_disk(Store, self._directory)
            waking = asyncio.create_task(self._wake_regularly(stop))
            timer = SilenceTimer(lambda: self._state.ledger.live() if self.ready else [], self._caught_up, self.publish)
            timing = asyncio.create_task(timer.run())
            try:
                await self._recover()
                self.ready = True
                self._announce()
                while self._waiting or not stop.is_set():
                    await self._step()
                self.ready = False
                if self._schedule.unsaved:
                    await self._checkpoint()
            finally:
                self.ready = False
                waking.cancel()
                timing.cancel()
                _settle(self._waiting, "the service is stopping")
                self._disk.submit(self._store.close)

    async def publish(self, events: Sequence[AnyEvent]) -> None:
        heard = time.time()
        await self._submit(Entry(heard, events, taken=True), journal.encode_events(heard, events))

    async def refuse(self, refusals: Sequence[Refusal]) -> None:
        heard = time.time()
        await self._submit(Entry(heard, refusals, taken=False), journal.encode_refusals(heard, refusals))

    async def status(self, key: str) -> Status | None:
        return read_status((await self._fresh()).ledger, key)

    async def record(self, key: str) -> RunRecord | None:
        return read_run_record((await self._fresh()).ledger, key)

    async def what_if(self, key: str, events: Sequence[Event]) -> Status | None:
        return read_what_if((await self._fresh()).ledger, key, events)

    async def campaign(self, campaign: str) -> CampaignStatus:
        state = await self._fresh()
        return campaign_status(campaign, [read_campaign(state.ledger, campaign, state.unattributed)])

    async def campaign_json(self, campaign: str) -> bytes:
        state = await self._fresh()
        return campaign_json(campaign, [read_campaign(state.ledger, campaign, state.unattributed, written=True)])

    async def campaigns(self) -> CampaignList:
        state = await self._fresh()
        return CampaignList(campaigns=sorted(state.ledger.campaigns()), unattributed_dead_letters=state.unattributed)

    async def dead_letters(self, limit: int) -> list[DeadLetter]:
        state = await self._fresh()
        # A checkpoint under way may store the unsaved ones before the store is read.
        unsaved = state.dead_letters[-limit:]
        letters = list(dict.fromkeys([*await self._read(self._store.dead_letters, limit), *unsaved]))
        return [DeadLetter.model_validate_json(letter) for letter in letters[max(0, len(letters) - limit) :]]

    async def verdicts(self, after: str | None) -> AsyncIterator[tuple[str, bytes]]:
        state = await self._fresh()
        prefix = f"{state.saved.identity}-"
        number = state.last_verdict if after is None else _place(after, prefix, state.last_verdict)
        yield f"{prefix}{number}", b""
        while True:
            while number >= state.last_verdict:
                await self._progress.wait()
            if (start := number - state.saved.verdicts) < 0:
                saved = state.saved.verdicts
                page = await self._read(self._store.verdicts, number, _PAGE)
                number = saved  # stands only if the store has none of them
            else:
                page = list(enumerate(state.verdicts[start : start + _PAGE], number + 1))
            for number, verdict in page:
                yield f"{prefix}{number}", verdict
            await asyncio.sleep(0)

    def holdings(self) -> dict[int, list[Component] | None]:
        return {0: visible_components(self._state.ledger) if self.ready else None}

    async def _caught_up(self) -> bool:
        await self._fresh()
        return not self._disk_refusing

    async def _recover(self) -> None:
        header = self._store.header
        try:
            # The journal is replayed under the policies of its time, so that each run keeps the one it began with.
            settings = Settings.decode(header.settings) if header.settings else self._settings
            self._state = State(header, settings, first_release=self._store.format == 1)
            await self._state.restore(await self._on_disk(self._store.states))
            for batch in await self._on_disk(self._store.journal):
                began = time.perf_counter()
                await self._state.apply(journal.decode_batch(batch), Activity(), replaying=True)
                self._schedule.journalled(len(batch))
                self._schedule.worked(time.perf_counter() - began)
        except NewerFormat as error:
            raise database.too_new(self._directory, error) from None
        except KeyError as error:
            raise database.damaged(self._directory, f"the saved field {error} is missing") from None
        except (DamagedState, ValueError) as error:
            raise database.damaged(self._directory, error) from None
        self._acknowledged = self._state.batches
        if self._settings.encode() != header.settings or self._store.format < database.FORMAT:
            self._state.change_settings(self._settings)
            if not await self._checkpoint():
                raise HostFailure(f"The settings cannot be saved in {self._directory}. The log above says why.")

    async def _step(self) -> None:
        await self._work.wait()
        self._work.clear()
        if self._waiting and (entries := await self._commit()):
            await asyncio.sleep(0)  # the 202s go out first, so senders prepare their next batch meanwhile
            await self._apply(entries)
        if self._schedule.due():
            await self._checkpoint()

    async def _commit(self) -> list[Entry]:
        """Journal and answer the waiting requests, and return those that were kept."""
        requests, self._waiting, self._waiting_bytes = self._waiting, [], 0
        batch = journal.encode_batch(request.line for request in requests)

        async def append() -> None:
            # On the loop's own thread: handing the write to another and back takes longer than a sync.
            self._store.append(self._acknowledged + 1, batch)

        why_not: str | None = "the service is stopping"
        try:
            why_not = await self._refusal_of(append())
        finally:
            _settle(requests, why_not)
        if why_not is not None:
            return []
        self._acknowledged += 1
        self.activity.lag[0] = len(requests)
        self._schedule.journalled(len(batch))
        return [request.entry for request in requests]

    async def _apply(self, entries: list[Entry]) -> None:
        began = time.perf_counter()
        await self._state.apply(entries, self.activity)
        seconds = time.perf_counter() - began
        self.activity.lag[0] = 0
        self.activity.processed_batch(seconds)
        self._schedule.worked(seconds)
        self._announce()

    async def _checkpoint(self) -> bool:
        began = time.perf_counter()
        checkpoint = await self._state.checkpoint()
        saved = checkpoint is not None and await self._refusal_of(self._on_disk(self._store.save, checkpoint)) is None
        if checkpoint is not None and saved:
            self._state.mark_saved(checkpoint)
        self._schedule.tried(time.perf_counter() - began, saved)
        return saved

    async def _refusal_of(self, writing: Awaitable[None]) -> str | None:
        """Why the disk refused the write, or None once it is done."""
        try:
            await writing
        except WriteRefused as error:
            if not self._disk_refusing:
                _log.error("Cannot write to %s (%s). Nothing is lost. Free some disk space.", self._directory, error)
            self._disk_refusing = True
            return f"the store's disk is full or refuses writes ({error})"
        if self._disk_refusing:
            _log.warning("Writing to %s works again.", self._directory)
        self._disk_refusing = False
        return None

    async def _submit(self, entry: Entry, line: bytes) -> None:
        if not self.ready:
            await self._fresh()
        if self._waiting_bytes > _MAX_WAITING_BYTES:
            raise Unavailable("events are arriving faster than they can be kept; send these again shortly")
        request = _Request(entry, line, asyncio.get_running_loop().create_future())
        self._waiting.append(request)
        self._waiting_bytes += len(line)
        self._work.set()
        if (why_not := await request.outcome) is not None:
            raise Unavailable(f"{why_not}; send the events again later")

    async def _fresh(self) -> State:
        """The state, once it reflects every batch acknowledged so far."""
        acknowledged = self._acknowledged
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                while not self.ready or self._state.batches < acknowledged:
                    await self._progress.wait()
        except TimeoutError:
            raise Unavailable("still catching up" if self.ready else "the service is starting or stopping") from None
        return self._state

    async def _read(self, read: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        if not self.ready:
            raise Unavailable("the service is stopping")
        try:
            return await self._on_disk(read, *arguments)
        except HostFailure as failure:
            raise Unavailable(str(failure)) from None

    def _on_disk(self, call: Callable[[*Arguments], Result], *arguments: *Arguments) -> "asyncio.Future[Result]":
        return asyncio.get_running_loop().run_in_executor(self._disk, call, *arguments)

    def _announce(self) -> None:
        self._progress.set()
        self._progress = asyncio.Event()

    async def _wake_regularly(self, stop: asyncio.Event) -> None:
        while not stop.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), 1)
            self._work.set()


def _settle(requests: Iterable[_Request], why_not: str | None) -> None:
    for request in requests:
        if not request.outcome.done():
            request.outcome.set_result(why_not)


def _place(cursor: str, prefix: str, last: int) -> int:
    if cursor == "0":
        return 0
    digits = cursor.removeprefix(prefix)
    if digits == cursor or not digits.isascii() or not digits.isdigit() or len(digits) > 19 or int(digits) > last:
        raise ValueError(f"{cursor!r:.60} is not a cursor of this service; use 0 for every verdict kept")
    return int(digits)
