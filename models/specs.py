"""The tables of a machine file, in seconds and bytes."""

from math import inf, log
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from scanwave.models.library.stages import RECIPES
from scanwave.models.spelling import AnyCase, Number, Truth, Whole, whole
from scanwave.models.units import Bytes, BytesPerSecond, Seconds, byte_count, bytes_per_second, seconds


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


def _by_size(value: Any) -> Any:
    if not isinstance(value, dict):
        return {0: bytes_per_second(value)}
    return _distinct(value)


def _distinct(value: dict[Any, Any]) -> dict[Any, Any]:
    if len(set(map(byte_count, value))) < len(value):
        raise ValueError("two of its keys are the same size")
    return value


def _time_or_steps(value: Any) -> float | dict[int, float]:
    if not isinstance(value, dict):
        return seconds(value)
    if not value:
        raise ValueError("a table of times by size can't be empty")
    return dict(sorted((byte_count(size), seconds(time)) for size, time in _distinct(value).items()))


def as_steps(time: float | dict[int, float]) -> dict[int, float]:
    return time if isinstance(time, dict) else {0: time}


def step_at(sizes: Any, values: Any, size: float) -> float:
    """A value holds from its size until the next, and the first for all below it too. The networks compile this."""
    at = 0
    while at + 1 < len(sizes) and sizes[at + 1] <= size:
        at += 1
    return values[at]


def time_at(time: float | dict[int, float], size: float) -> float:
    return step_at(list(time), list(time.values()), size) if isinstance(time, dict) else time


def interpolate(sizes: Any, values: Any, size: float) -> float:
    """Between two of the sizes, the value is linear in the size's logarithm. Beyond them it is flat.

    The networks compile this.
    """
    above = 0
    while above < len(sizes) and sizes[above] <= size:
        above += 1
    if above == 0 or above == len(sizes):
        return values[max(0, above - 1)]
    low, high, here = log(max(1.0, sizes[above - 1])), log(max(1.0, sizes[above])), log(max(1.0, size))
    return values[above - 1] + (values[above] - values[above - 1]) * (here - low) / ((high - low) or 1.0)


def _interpolate(table: dict[int, float], size: float) -> float:
    return interpolate(list(table), list(table.values()), size)


_InOrder = AfterValidator(lambda table: dict(sorted(table.items())))
Bandwidth = Annotated[dict[Bytes, BytesPerSecond], Field(min_length=1), BeforeValidator(_by_size), _InOrder]
Factor = Annotated[Number, Field(gt=0, lt=1e100)]
Stepped = Annotated[float | dict[int, float], BeforeValidator(_time_or_steps)]  # seconds, perhaps by the message's size


class Link(Table):
    latency: Stepped
    bandwidth: Bandwidth  # by the message's size

    def transfer_seconds(self, size: int) -> float:
        return size / _interpolate(self.bandwidth, size)


class PermutationSpec(Link):
    model: Literal["permutation"]

    def message_seconds(self, size: int) -> float:
        return time_at(self.latency, size) + self.transfer_seconds(size)


class WithinNode(Link):
    overhead: Stepped | None = None  # if it is not the network's
    alone: Factor = 1  # on all its times, for two ranks that have the node to themselves


class ClusterSpec(Link):
    model: Literal["cluster"]
    topology: Annotated[Literal["clos", "switch"], AnyCase] = "switch"
    ports: Whole = Field(default=16, ge=4, multiple_of=2)  # of each crossbar in a Clos network
    hop: Seconds = 0  # for each crossbar after the first
    taper: Annotated[Number, Field(ge=1, lt=1e100)] = 1  # of a crossbar's ways down to its ways up
    overhead: Stepped = 0
    gap: Seconds = 0
    capacity: BytesPerSecond | None = None  # of an adapter, if one message alone does not just fill it
    sharing: Annotated[Literal["fair", "queued"], AnyCase] = "fair"
    eager_limit: Bytes | None = None
    within_node: WithinNode | None = None

    @model_validator(mode="after")
    def _only_a_tree_tapers(self) -> "ClusterSpec":
        if self.taper > 1 and self.topology != "clos":
            raise ValueError('a taper needs topology = "clos"')
        return self

    def message_seconds(self, size: int) -> float:
        """An eager message between neighbouring nodes, with nothing in its way."""
        return 2 * time_at(self.overhead, size) + time_at(self.latency, size) + self.transfer_seconds(size)


class Cost(Table):
    unit: Seconds
    uncached: Seconds | None = None  # a unit whose data isn't in the cache
    call: Seconds = 0
    edge: Seconds = 0  # more, for a unit on the rim of a block
    footprint: Factor = 1  # the working set there, as a multiple of the one that the program gives
    slowdown: Annotated[dict[Bytes, Factor], _InOrder] = Field(default_factory=dict)  # of a unit, by working set


def _as_cost(value: Any) -> Any:
    return value if isinstance(value, dict | Cost) else {"unit": seconds(value)}


class Noise(Table):
    """Detours from a rank's work. Both times are means."""

    every: Seconds = Field(ge=1e-9)
    lasts: Seconds
    seed: Whole = Field(default=0, ge=0, lt=2**32)


class NodeSpec(Table):
    ranks: Whole = Field(default=1, ge=1)
    adapters: Whole = Field(default=1, ge=1, le=1024)
    memory_bandwidth: Bandwidth | None = None  # which the messages within a node share, by their size
    reduction: Seconds = 0  # for each byte that a reduction receives
    noise: Noise | None = None
    alone: Factor = 1  # on every cost, for a rank that has the node to itself
    host_factor: Factor = 1  # on the time of computing that the simulating host's clock measures
    cache: Bytes | None = None  # for each rank
    poll: Seconds = Field(default=1e-6, ge=1e-9)  # an iprobe or a test that finds nothing
    cost: dict[str, Annotated[Cost, BeforeValidator(_as_cost)]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _cache_is_given_if_needed(self) -> "NodeSpec":
        for kind, cost in self.cost.items():
            if cost.uncached is not None and self.cache is None:
                raise ValueError(f"cost.{kind} has an uncached cost, but node.cache is missing")
        return self

    def crowding(self, rank: int, size: int) -> float:
        """The factor on a rank's costs: `alone`, rising evenly to 1 as the job fills its node."""
        neighbours = min(self.ranks, size - rank // self.ranks * self.ranks) - 1
        return self.alone + (1 - self.alone) * neighbours / (self.ranks - 1) if self.ranks > 1 else 1

    def seconds(self, kind: str, units: float, working_set: float, edge: float = 0) -> float:
        """The share of the working set that doesn't fit in the cache is the share of units that miss it."""
        if not (0 <= edge < inf and working_set >= 0):
            raise ValueError(f"work({kind!r}) has an edge of {edge} and a working set of {working_set}: give counts")
        cost = self.cost[kind]
        each, working_set = cost.unit, working_set * cost.footprint
        if cost.uncached is not None and self.cache is not None and working_set > self.cache:
            each += (cost.uncached - cost.unit) * (1 - self.cache / working_set)
        if cost.slowdown:
            each *= _interpolate(cost.slowdown, working_set)
        return cost.call + units * each + edge * cost.edge


class Rule(Table):
    """An algorithm for a library's collective, in calls of at most so many bytes, ranks, and bytes times ranks."""

    algorithm: Annotated[str, AnyCase]
    levels: Annotated[Literal[1, 2], BeforeValidator(whole)] = 1
    bytes: Bytes | None = None
    ranks: Whole | None = Field(default=None, ge=1)
    total: Bytes | None = None
    within: Factor = 1  # on all the times of its messages within a node
    between: Factor = 1
    packing: Seconds = 0  # for each share that a message brings

    def covers(self, size: int, ranks: int) -> bool:
        limits = (size, self.bytes), (ranks, self.ranks), (size * ranks, self.total)
        return all(most is None or amount <= most for amount, most in limits)


def _known_algorithms(table: dict[str, list[Rule]]) -> dict[str, list[Rule]]:
    for collective, rules in table.items():
        if collective not in RECIPES:
            raise ValueError(f"{collective} is not one of {', '.join(RECIPES)}")
        for rule in rules:
            if rule.algorithm not in (known := RECIPES[collective]):
                raise ValueError(f"{collective} has no algorithm {rule.algorithm!r}, but only {', '.join(known)}")
    return table


def _as_rules(value: Any) -> Any:
    return [{"algorithm": value}] if isinstance(value, str) else value


Collectives = Annotated[dict[str, Annotated[list[Rule], BeforeValidator(_as_rules)]], AfterValidator(_known_algorithms)]


class SharedMemorySpec(Table):
    fault: Seconds = 0
    twin: Seconds = 0
    diff: Seconds = 0  # for each page
    acknowledgement: Seconds = 0  # of CPU at each end; above 0, a sender stops until each message is acknowledged
    interrupts: Truth = False  # as on real MPI, where requests wait for the end of a work block
    slowdown: Factor = 1  # of all work, while memory is shared among several ranks


class CalibrationSpec(Table):
    """What a machine's figures were learnt from."""

    spread: Number = Field(ge=0, lt=1e100)  # by which, as a share, its runs differed from the model's
    benchmark_spread: Number | None = Field(default=None, gt=0, lt=1e100)  # the same for benchmarks of its messages
    ranks: Whole = Field(ge=1)  # the most that were measured
    cells: Number | None = Field(default=None, gt=0)  # of the largest alignment that was measured
    kinds: list[str] = Field(default_factory=list)  # of work, whose costs were learnt
    messages: Truth = False  # whether their cost was
