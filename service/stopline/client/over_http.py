"""The client's calls as the service's HTTP routes."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import quote

from pydantic import ValidationError

from stopline.client.endpoint import Endpoint
from stopline.client.errors import NoAnswer, NotDelivered, RequestRefused
from stopline.client.transport import Feed
from stopline.contract.dead_letters import DeadLetter
from stopline.contract.events import Event
from stopline.contract.fields import Outgoing
from stopline.contract.status import CampaignList, CampaignStatus, Status

if TYPE_CHECKING:
    from stopline.contract.record import RunRecord

Answer = TypeVar("Answer", bound=Outgoing)

# Well inside the service's limits, and inside the 1 MiB that proxies commonly allow.
_BATCH_EVENTS = 2_000
_BATCH_BYTES = 900_000


class _DeadLetters(Outgoing):
    dead_letters: list[DeadLetter]


class OverHttp:
    def __init__(self, url: str, token: str | None, timeout: float) -> None:
        self._endpoint = Endpoint(url, token)
        self.timeout = timeout

    def __str__(self) -> str:
        return self._endpoint.url

    def publish(self, events: Sequence[Event]) -> None:
        delivered = 0
        for batch in _batches(events):
            try:
                self._ask("/v1/events", 202, b"[" + b",".join(batch) + b"]")
            except NoAnswer as error:
                raise NotDelivered(str(error), delivered) from None
            delivered += len(batch)

    def status(self, campaign: str, component: str) -> Status | None:
        answer = self._ask(f"/v1/status/{_path(campaign, component)}", may_be_unknown=True)
        return self._read(Status, answer) if answer is not None else None

    def record(self, campaign: str, component: str) -> "RunRecord | None":
        from stopline.contract.record import RunRecord

        answer = self._ask(f"/v1/record/{_path(campaign, component)}", may_be_unknown=True)
        return self._read(RunRecord, answer) if answer is not None else None

    def what_if(self, campaign: str, component: str, events: Sequence[Event]) -> Status | None:
        body = b"[" + b",".join(event.to_json() for event in events) + b"]"
        try:
            answer = self._ask("/v1/what-if", 200, body, may_be_unknown=True)
        except RequestRefused as error:  # the cause alone, as over Kafka
            raise RequestRefused(str(error).removeprefix(f"{self} refused the request: ")) from None
        return self._read(Status, answer) if answer is not None else None

    def campaign(self, campaign: str) -> CampaignStatus:
        return self._read(CampaignStatus, self._ask(f"/v1/status/{_path(campaign)}"))

    def campaigns(self) -> CampaignList:
        return self._read(CampaignList, self._ask("/v1/status"))

    def dead_letters(self, limit: int) -> list[DeadLetter]:
        return self._read(_DeadLetters, self._ask(f"/v1/dead-letters?limit={limit:d}")).dead_letters

    def _read(self, kind: type[Answer], answer: bytes | None) -> Answer:
        try:
            return kind.model_validate_json(answer or b"")
        except ValidationError:
            raise NoAnswer(f"{self} does not answer as Stopline does: {(answer or b'')[:60]!r}") from None

    def verdicts(self, replay: bool) -> Feed:
        from stopline.client.event_stream import EventStream

        return EventStream(self._endpoint, "0" if replay else None, self.timeout)

    def close(self) -> None:
        """Nothing stays open. On a kept connection, a POST that fails might or might not have been taken."""

    def _ask(
        self, path: str, wanted: int = 200, body: bytes | None = None, may_be_unknown: bool = False
    ) -> bytes | None:
        headers = {} if body is None else {"Content-Type": "application/json"}
        with self._endpoint.explaining_failures():
            connection, response = self._endpoint.request(path, self.timeout, body, headers)
            with closing(connection), response:
                if response.status == wanted:
                    return response.read()
                if may_be_unknown and response.status == 404 and response.headers.get_content_subtype() == "json":
                    return None
                raise self._endpoint.complaint(response)


def _path(campaign: str, component: str | None = None) -> str:
    if {campaign, component} & {".", ".."}:
        # Servers and proxies resolve these as segments, so the whole key travels as one.
        return quote(f"{campaign}/{component or ''}", safe="")
    return "/".join(quote(name, safe="") for name in (campaign, component) if name is not None)


def _batches(events: Sequence[Event]) -> Iterator[list[bytes]]:
    batch: list[bytes] = []
    size = 0
    for event in events:
        line = event.to_json()
        if len(batch) == _BATCH_EVENTS or size + len(line) > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(line)
        size += len(line) + 1
    yield batch
