"""The scenario's `network` and `events`. The descriptions become the reference page."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, Tag, model_validator

from .latency_keys import AnyLatency, Unit
from .parts import File, Node, Pair, Part
from .values import Chance, Count, Duration, Flag, Fraction, Number, Positive, Rate, Whole, by_form, refuse


class Distribution(Part):
    offset: Duration = Field(0, description="Added to every draw.")
    max: Duration | None = Field(None, description="Longer delays are cut to this.")


class ConstantDelay(Distribution):
    kind: Literal["constant"]
    value: Duration = Field(description="The delay.")


class UniformDelay(Distribution):
    kind: Literal["uniform"]
    low: Duration = Field(0, description="The least delay.")
    high: Duration = Field(description="The greatest delay.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.high < self.low:
            raise refuse("`high` is below `low`", "Swap them.")
        return self


class NormalDelay(Distribution):
    """A negative draw becomes zero."""

    kind: Literal["normal"]
    mean: Duration = Field(description="The mean before the cut at zero.")
    std: Duration = Field(description="The standard deviation before the cut.")


class ExponentialDelay(Distribution):
    kind: Literal["exponential"]
    mean: Duration = Field(description="The mean.")


class LognormalDelay(Distribution):
    kind: Literal["lognormal"]
    median: Duration = Field(description="The median.")
    sigma: Positive = Field(le=10, description="The standard deviation of the delay's logarithm.")


class ParetoDelay(Distribution):
    """P(delay > t) = (scale / t) ^ shape."""

    kind: Literal["pareto"]
    scale: Duration = Field(description="The least delay.")
    shape: Number = Field(ge=0.1, description="Smaller is heavier. At 1 or below, `max` is required.")

    @model_validator(mode="after")
    def _has_a_mean(self) -> Self:
        if self.shape <= 1 and self.max is None:
            problem = (
                "with a shape of 1 or less the mean is infinite, and messages in flight pile up for ever"
            )
            raise refuse(problem, "Add `max:` with the longest delay, or raise the shape.")
        return self


class SampledDelay(Distribution, File):
    """Each message takes one of the file's numbers at random."""

    kind: Literal["samples"]
    unit: Unit = Field(description="The unit of the file's numbers.")


def _kind(value: Any) -> Any:
    return value.get("kind") if isinstance(value, dict) else "plain"


Delay = Annotated[
    Annotated[Duration, Tag("<plain>")]
    | Annotated[ConstantDelay, Tag("<constant>")]
    | Annotated[UniformDelay, Tag("<uniform>")]
    | Annotated[NormalDelay, Tag("<normal>")]
    | Annotated[ExponentialDelay, Tag("<exponential>")]
    | Annotated[LognormalDelay, Tag("<lognormal>")]
    | Annotated[ParetoDelay, Tag("<pareto>")]
    | Annotated[SampledDelay, Tag("<samples>")],
    by_form(
        _kind, "a duration, or a kind: constant, uniform, normal, exponential, lognormal, pareto, samples"
    ),
]


class BurstLoss(Part):
    """Gilbert and Elliott's two states. A link starts good, and may switch before each message."""

    kind: Literal["gilbert_elliott"]
    p: Chance = Field(description="The chance of going from good to bad.")
    r: Chance = Field(description="The chance of going from bad to good.")
    bad: Chance = Field(1.0, description="The chance of loss in the bad state.")
    good: Chance = Field(0.0, description="The chance of loss in the good state.")


Loss = Annotated[
    Annotated[Chance, Tag("<plain>")] | Annotated[BurstLoss, Tag("<gilbert_elliott>")],
    by_form(_kind, "a probability, or a kind: gilbert_elliott"),
]


class Quantiser(Part):
    step: Positive = Field(description="Each number is rounded to the nearest multiple of this.")
    bits: Count = Field(64, ge=2, le=64, description="Bits per number. Values beyond their range saturate.")


Quantise = Annotated[
    Annotated[Number, Field(ge=0), Tag("<False>")] | Annotated[Quantiser, Tag("<True>")],
    by_form(lambda value: isinstance(value, dict), "a step"),
]


class Faults(Part):
    delay: Delay = Field(0, description="One way; drawn anew for each message.")
    jitter: Duration = Field(0, description="Spreads a constant delay evenly by this much either way.")
    loss: Loss = Field(0.0, description="The chance that a message is lost, or a model of bursts.")
    duplicate: Chance = Field(0.0, description="The chance that a message arrives twice.")
    ordered: Flag = Field(False, description="A message waits for those sent before it.")
    rate: Rate | None = Field(None, description="The link's bandwidth. Default: unlimited.")
    limit: Count = Field(1000, description="Messages that may queue for `rate`; more are dropped.")
    quantise: Quantise = Field(0.0, description="Rounds payloads to multiples of this; 0 does not.")


class LinkName(Part):
    cluster: Node | None = Field(None, description="Makes the ends agents of this cluster, not clusters.")
    between: Pair | None = Field(None, description="The two ends, for both directions.")
    source: Node | None = Field(None, alias="from", description="The sender, for one direction.")
    to: Node | None = Field(None, description="The receiver, for one direction.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if [self.source is None, self.to is None] != [self.between is not None] * 2:
            raise refuse("this does not name one link", "Give either `between: [a, b]`, or `from` and `to`.")
        return self


class LinkFaults(Faults, LinkName):
    """Replaces the layer's value of each key that it gives. Later entries win."""


class Straggler(Part):
    cluster: Node = Field(description="Its cluster.")
    agent: Node | None = Field(None, description="Default: all agents of the cluster.")
    slowdown: Positive | None = Field(None, description="Multiplies its period.")
    period: Duration | None = Field(None, description="Replaces its period.")
    phase: Duration | None = Field(None, description="The time of its first tick.")
    jitter: Fraction | None = Field(None, description="Replaces `clocks.jitter` for it.")


class Clocks(Part):
    spread: Fraction = Field(
        0.0, description="An agent's period is uniform within this fraction of `period`."
    )
    jitter: Fraction = Field(0.0, description="Each interval is uniform within this fraction of that.")
    phase: Chance = Field(0.0, description="The first tick is uniform within this fraction of it.")
    stragglers: list[Straggler] = Field([], description="Agents with a clock of their own.")


class OnChange(Part):
    """A message goes only when it differs enough from the last one sent on its link."""

    threshold: Number = Field(ge=0, description="For the norm of the difference, in the agents' units.")
    shrink: Annotated[
        Annotated[Literal["auto"], Tag("<True>")] | Annotated[Number, Field(ge=0), Tag("<False>")],
        by_form(lambda value: isinstance(value, str), "auto or a value"),
    ] = Field(0.0, description="At step k the threshold is e^(−shrink·k) as large. auto: as the error falls.")
    refresh: Count = Field(100, description="A link is never silent for more steps than this.")


class NetworkPart(Part):
    period: Duration | None = Field(
        None, description="Between two steps of an agent. Default: the method's own, usually h."
    )
    clusters: Faults = Field(Faults.model_construct(), description="Every link between clusters.")
    agents: Faults = Field(Faults.model_construct(), description="Every link between agents.")
    links: list[LinkFaults] = Field([], description="Faults of single links.")
    latency: AnyLatency | None = Field(None, description="Delays between the clusters' sites.")
    clocks: Clocks = Field(Clocks.model_construct(), description="How the agents' clocks differ.")
    expire: Duration | None = Field(None, description="Ignore a neighbour silent this long. Default: never.")
    sync: Flag = Field(False, description="Every agent waits for its neighbours' messages of the same round.")
    on_change: OnChange | None = Field(None, description="Send only what has changed. Default: always send.")
    seed: Whole | None = Field(None, description="For faults and clocks alone. Default: the scenario's seed.")


class Victim(Part):
    cluster: Node = Field(description="The cluster.")
    agent: Node | None = Field(None, description="Default: the whole cluster, its relay included.")


class Flap(Part):
    """A graph that changes at random: in each interval, each link is down, both ways, or up."""

    layer: Literal["clusters", "agents", "both"] = Field("clusters", description="Whose links.")
    every: Duration = Field(description="The interval.")
    down: Chance = Field(description="The chance that a link is down in an interval.")


class Rota(Part):
    """A graph that changes on a repeating schedule."""

    every: Duration = Field(description="How long each graph lasts.")
    graphs: list[list[Pair]] = Field(min_length=1, description="For each turn, the edges that are up.")


_ACTIONS = ("partition", "cut", "crash", "flap", "schedule")
_GOES_WITH = {
    "state": ("crash",),
    "cluster": ("partition", "schedule"),
    "every": ("partition", "cut"),
    "lasting": ("partition", "cut"),
}


class Event(Part):
    """Holds exactly one of `partition`, `cut`, `crash`, `flap` and `schedule`."""

    at: Duration = Field(0, description="When it starts.")
    until: Duration | None = Field(None, description="When it ends. Default: never.")
    partition: list[list[Node]] | None = Field(None, description="Groups; the unlisted form one more.")
    cut: LinkName | None = Field(None, description="A link that goes down.")
    crash: Victim | None = Field(None, description="Who stops stepping, sending and receiving.")
    flap: Flap | None = Field(None, description="Links that go down at random.")
    schedule: Rota | None = Field(None, description="Graphs that take turns.")
    state: Literal["keep", "reset"] | None = Field(None, description="After a crash. Default: keep.")
    cluster: Node | None = Field(None, description="Applies a partition or schedule to this one's agents.")
    every: Duration | None = Field(None, description="Repeats a partition or cut at this interval.")
    lasting: Duration | None = Field(None, alias="for", description="How long each repeat lasts.")

    @property
    def action(self) -> str:
        return next(name for name in _ACTIONS if getattr(self, name) is not None)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if sum(getattr(self, name) is not None for name in _ACTIONS) != 1:
            raise refuse("an event does exactly one thing", f"Give one of: {', '.join(_ACTIONS)}.")
        if self.until is not None and self.until <= self.at:
            raise refuse("the event ends before it starts", "Make `until` later than `at`.")
        for key, actions in _GOES_WITH.items():
            if getattr(self, key) is not None and self.action not in actions:
                name = type(self).model_fields[key].alias or key
                raise refuse(f"`{name}` goes with {' or '.join(actions)} only", "Remove it.")
        if (self.every, self.lasting) != (None, None) and not 0 < (self.lasting or 0) < (self.every or 0):
            raise refuse("a repeat needs `every` and a shorter `for`", "Write, say, `every: 2s, for: 500ms`.")
        if (changing := self.flap or self.schedule) and not changing.every:
            raise refuse("`every` is zero", "Give how long each graph lasts.")
        return self
