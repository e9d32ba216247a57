"""The stored form of a component, in the current format.

Each struct names attributes of the engine's class of the same name, and the codec copies them both ways. A test's own
part is its evidence's `State`. To add a field, give it a default here: states stored without it take that. To rename,
retype or remove one, raise `codec.FORMAT` and add a migration.
"""

from array import array
from typing import TYPE_CHECKING, Any

from msgspec import Struct, field

from stopline.contract.status import Decision
from stopline.contract.work_calendar import WorkCalendar
from stopline.engine.table_rows import Counted
from stopline.rules.evidence import StoredMixture

if TYPE_CHECKING:
    Numbers = array[Any]
else:
    Numbers = array


class IdWindow(Struct):
    added: int
    ring: Numbers
    earliest: Numbers


class RowKeys(Struct):
    marks: Numbers = field(default_factory=lambda: array("Q"))


class Tallies(Struct):
    tables: dict[str, Counted]
    keys: RowKeys = field(default_factory=RowKeys)
    origins: dict[str, str] = field(default_factory=dict)
    work_calendar: WorkCalendar | None = None


class Positions(Struct):
    kind: str | None
    unit: str
    unit_open: bool
    origin: float
    earlier: tuple[float, str] | None
    doubtful: bool
    first: int | None
    last: int
    idle: int
    gaps: list[list[int]]
    gap_count: int


class FailureLog(Struct):
    at_zero: int
    times: Numbers
    starts: Numbers
    ends: Numbers
    counts: Numbers


class Estimates(Struct):
    due_at_failures: int
    due_at_exposure: float
    steering_fit: tuple[str, dict[str, float]] | None
    shown_fit: dict[str, Any] | None
    outlook: dict[str, Any] | None
    poor_fit: bool


class Decider(Struct):
    decision: Decision
    reason: str
    decided_at: tuple[float, int] | None
    accepted_at: tuple[float, int] | None
    frozen: tuple[float | None, float | None]
    evidence: Any  # the test's own `State`
    last_counted: float
    regression: StoredMixture


class ClusterWatch(Struct):
    fired: bool
    seen: float
    ties: float
    short: float
    spikes: float
    recent: float
    length: float
    count: float
    rise: float


class Monitors(Struct):
    last_failure: float
    alarms: int
    alarm_at: float | None
    improvement_at: float | None
    clusters: ClusterWatch


class Path(Struct):
    steps: Numbers
    stride: int
    wait: int


class Assessment(Struct):
    exposure: float
    failures: int
    untested: int
    late: int
    refused: int
    log: FailureLog
    estimates: Estimates
    decider: Decider
    monitors: Monitors
    path: Path


class Run(Struct):
    policy_ignored: bool
    positions: Positions
    assessment: Assessment


class Component(Struct):
    number: int
    seq: int
    visible: bool
    last_heard: float | None
    last_reading: tuple[float, str] | None
    ids: IdWindow
    tallies: Tallies


class Document(Struct):
    key: str
    component: Component
    final: bytes | None = None  # a closed run's status, as JSON
    policy: bytes | None = None  # the open run's, as JSON, if one matched
    run: Run | None = None
