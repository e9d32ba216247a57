"""The stored form of a component, in the current format.

Each struct names attributes of the engine's class of the same name, and the codec copies them both ways. A test's own
part is its evidence's `State`, and the engine's own structs are stored as they are.

To add a field, give it a default here: states stored without it take that. To rename, retype or remove one,
raise `codec.FORMAT` and add a migration.
"""

from array import array
from typing import TYPE_CHECKING, Any, Literal

from msgspec import Struct, field

from stopline.contract.status_parts import Decision
from stopline.contract.work_calendar import WorkCalendar
from stopline.engine.clock_notes import ClockNotes
from stopline.engine.dismissals import Amendment
from stopline.engine.reuse_notes import ReuseNotes
from stopline.engine.steps import Block
from stopline.engine.table_measures import Measure
from stopline.engine.table_rows import Counted
from stopline.engine.totals import InRound, InStretch, Round, Seen, Shards
from stopline.rules.states import StoredMixture

if TYPE_CHECKING:
    Numbers = array[Any]
else:
    Numbers = array


class IdWindow(Struct):
    added: int
    ring: Numbers
    earliest: Numbers
    run_began: int = 0
    earlier_builds: list[str] = field(default_factory=list)
    knows_all_builds: bool = True


class RowKeys(Struct):
    marks: Numbers = field(default_factory=lambda: array("Q"))


class Tallies(Struct):
    tables: dict[str, Counted]
    keys: RowKeys = field(default_factory=RowKeys)
    origins: dict[str, str] = field(default_factory=dict)
    work_calendar: WorkCalendar | None = None
    measures: dict[str, Measure] = field(default_factory=dict)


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
    reached: float


class FailureLog(Struct):
    at_zero: int
    times: Numbers
    starts: Numbers
    ends: Numbers
    counts: Numbers
    fines: list[tuple[float, int]] = field(default_factory=list)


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
    waiting: int = 0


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


class RecentFailures(Struct):
    accept: tuple[float, int] | None = None
    score: float = 0.0
    anchor: float = 0.0
    tripped: bool = False


class Bursts(Struct, omit_defaults=True):
    measured: float | None = None
    settled: float | None = None
    enough_from: float | None = None
    understated: bool = False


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
    recent: RecentFailures = field(default_factory=RecentFailures)
    bursts: Bursts = field(default_factory=Bursts)


class Signatures(Struct):
    seen: dict[str, Seen] = field(default_factory=dict)
    occurrences: int = 0
    kinds: int = 0
    singletons: int = 0
    doubletons: int = 0
    unlisted: int = 0


class Counting(Struct, omit_defaults=True):
    reports: int = 0
    counted: int = 0
    left_out: dict[str, int] = field(default_factory=dict)
    incident_reused: bool = False
    signatures: Signatures = field(default_factory=Signatures)
    incidents: dict[str, tuple[float, int]] = field(default_factory=dict)
    by_build: dict[str, tuple[int, float]] = field(default_factory=dict)
    stretches: dict[str, InStretch] = field(default_factory=dict)
    rounds: dict[int, InRound] = field(default_factory=dict)


class Fold(Struct, omit_defaults=True):
    assessment: Assessment
    reached: float
    counting: Counting = field(default_factory=Counting)
    control: float = 0.0
    void: float = 0.0
    unplaced_voidable: int = 0


class StepLog(Struct):
    older: Block = field(default_factory=Block)
    current: Block = field(default_factory=Block)
    forgotten: dict[str, Numbers] = field(default_factory=dict)


class History(Struct, omit_defaults=True):
    fold: Fold
    logged: float
    unplaced: bool
    log: StepLog = field(default_factory=StepLog)
    amendments: list[Amendment] = field(default_factory=list)
    base: Fold | None = None
    middle: Fold | None = None
    undismissed: Fold | None = None


class Rounds(Struct):
    filling: Round = field(default_factory=lambda: Round(1))
    closing: Round | None = None
    one_armed: Round | None = None
    last_length: float = 0.0


class Source(Struct, array_like=True):
    """Stored as an array, so a field may only be added at the end."""

    name: str
    state: Literal["open", "left", "lost"] = "left"
    exposure: float = 0.0
    failures: int = 0
    totals_at_first: tuple[int, float] = (0, 0.0)
    build: str | None = None
    arm: str | None = None
    shards: Shards | None = None
    stretch: int = 0
    round: int = 0
    stretch_exposure: float = 0.0
    stretch_failed: bool = False
    lasting: bool = False
    kind: str | None = None
    at: float | None = None
    stamp: float | None = None
    at_before_reboot: float | None = None
    timeout: float | None = None
    since: float | None = None
    last_heard: float | None = None
    usual_wait: float | None = None
    stretch_incident: str | None = None
    measured: int = 0
    longest: float = 0.0
    settled_by: str | None = None
    settled_note: str | None = None
    changed_build: bool = False


class Sources(Struct, omit_defaults=True):
    active: bool = False
    rounds: Rounds = field(default_factory=Rounds)
    open: dict[str, Source] = field(default_factory=dict)
    ended: dict[str, Source] = field(default_factory=dict)
    unreported: dict[str, None] = field(default_factory=dict)
    standing_out: dict[str, None] = field(default_factory=dict)
    dropped_out: dict[str, None] = field(default_factory=dict)
    stretches: int = 0
    ever: int = 0
    lost: int = 0
    unannounced: int = 0
    failures: int = 0
    exposure: float = 0.0
    usual_wait: float | None = None
    empty_reports: int = 0
    jumped: str | None = None


class Builds(Struct, omit_defaults=True):
    pinned: str | None = None
    set_aside: int = 0
    latest: str | None = None
    named: dict[str, tuple[float, float]] = field(default_factory=dict)


class TableFailures(Struct):
    log: FailureLog
    placed: int
    unplaced: int


class Run(Struct, omit_defaults=True):
    policy_ignored: bool
    positions: Positions
    history: History
    may_adopt: bool = True
    sources: Sources = field(default_factory=Sources)
    builds: Builds = field(default_factory=Builds)
    table_failures: TableFailures | None = None
    skipped: float = 0.0
    calendar_time: bool = False
    ends_at_failures: bool = False
    small_runs: tuple[int, int, int] | None = None
    earlier_runs: list[dict[str, Any]] = field(default_factory=list)
    reuse: ReuseNotes | None = None


class RunSizes(Struct):
    recent: dict[str, list[int]] = field(default_factory=dict)


class Component(Struct):
    number: int
    seq: int
    visible: bool
    last_heard: float | None
    last_reading: tuple[float, str] | None
    ids: IdWindow
    tallies: Tallies
    sizes: RunSizes = field(default_factory=RunSizes)
    hold_verdicts: int = 0
    held: bool = False
    told_of_release: bool = False
    clock: ClockNotes = field(default_factory=ClockNotes)


class Document(Struct):
    key: str
    component: Component
    final: bytes | None = None  # a closed run's status, as JSON
    policy: bytes | None = None  # the open run's, as JSON, if one matched
    run: Run | None = None
    first_release: bool = False  # it began the open run
