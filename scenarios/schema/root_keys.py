"""The scenario's top level and its two layers. The descriptions become the reference page."""

from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from .method_keys import MethodPart
from .network_keys import Event, NetworkPart
from .parts import File, Node, Pair, Part
from .system_keys import SystemPart, Vector
from .values import Chance, Count, Duration, Flag, Number, Positive, Text, Whole, by_form, form

Place = Annotated[list[Number], Field(min_length=2, max_length=2)]


class Edges(Part):
    edges: list[Pair] = Field(description="Pairs of nodes; each is a link both ways, unless `directed`.")
    names: list[Text] | None = Field(None, description="A name for each node.")
    directed: Flag = Field(False, description="In each pair, only the first sends to the second.")
    coordinates: list[Place | None] | None = Field(None, description="Each node's latitude and longitude.")
    attributes: dict[str, list[Number | None]] | None = Field(
        None, description="Under each name, a number for each edge."
    )


class GraphFile(File):
    directed: Flag = Field(False, description="Take the file's edges as arrows from sender to receiver.")


class ErdosRenyi(Part):
    kind: Literal["erdos_renyi"]
    p: Chance = Field(description="The chance of each edge.")


class WattsStrogatz(Part):
    kind: Literal["watts_strogatz"]
    k: Count = Field(description="Neighbours on the ring.")
    p: Chance = Field(description="The chance that an edge is rewired.")


class BarabasiAlbert(Part):
    kind: Literal["barabasi_albert"]
    m: Count = Field(description="Edges of each new node.")


class Geometric(Part):
    kind: Literal["geometric"]
    radius: Positive = Field(description="Points in the unit square are joined within this distance.")


class Regular(Part):
    kind: Literal["regular"]
    degree: Count = Field(description="Neighbours of every node.")


GraphSpec = Annotated[
    Annotated[Literal["path", "ring", "star", "complete", "grid", "coupling"], Tag("<text>")]
    | Annotated[Edges, Tag("<edges>")]
    | Annotated[GraphFile, Tag("<file>")]
    | Annotated[ErdosRenyi, Tag("<erdos_renyi>")]
    | Annotated[WattsStrogatz, Tag("<watts_strogatz>")]
    | Annotated[BarabasiAlbert, Tag("<barabasi_albert>")]
    | Annotated[Geometric, Tag("<geometric>")]
    | Annotated[Regular, Tag("<regular>")],
    by_form(
        form,
        "a shape such as ring, `edges:`, `file:`, "
        "or a kind: erdos_renyi, watts_strogatz, barabasi_albert, geometric, regular",
    ),
]
_ONE_OR_LIST = by_form(lambda value: isinstance(value, list), "one value or a list")


def _split(labels: Any) -> Any:
    return Annotated[
        Annotated[str, Tag("<text>")] | Annotated[labels, Tag("<list>")] | Annotated[File, Tag("<file>")],
        by_form(form, "contiguous, auto, area, zone, a list of labels, a path, or `file:`"),
    ]


ClusterSplit = _split(list[Node])
AgentSplit = _split(
    list[Annotated[Annotated[Node, Tag("<False>")] | Annotated[list[Node], Tag("<True>")], _ONE_OR_LIST]]
)


class ClustersPart(Part):
    count: Count | None = Field(
        None, description="May be left out if the graph, `sizes` or the labels fix it."
    )
    graph: GraphSpec = Field(
        "ring",
        description="Who talks to whom. A star's hub is node 0. `coupling` follows A's sparsity.",
    )
    split: ClusterSplit = Field(  # type: ignore[valid-type]
        "contiguous",
        description="`auto` splits by A's sparsity, and `area` or `zone` a grid. "
        "A list or a file gives the cluster of each row "
        "(layout rows) or column (layout columns).",
    )
    sizes: list[Count] | None = Field(
        None, description="Rows (layout rows) or columns (layout columns) per cluster. Default: even."
    )
    coordinates: (
        Annotated[
            Annotated[list[Place | None], Tag("<True>")] | Annotated[dict[Text, Place], Tag("<False>")],
            _ONE_OR_LIST,
        ]
        | None
    ) = Field(None, description="Latitude and longitude: of each cluster in order, or of some by name.")


class AgentsPart(Part):
    count: (
        Annotated[Annotated[Count, Tag("<False>")] | Annotated[list[Count], Tag("<True>")], _ONE_OR_LIST]
        | None
    ) = Field(None, description="Agents in each cluster, or a list with one count per cluster.")
    graph: Annotated[
        Annotated[GraphSpec, Tag("<False>")] | Annotated[list[GraphSpec], Tag("<True>")], _ONE_OR_LIST
    ] = Field("ring", description="As for clusters, or a list with one graph per cluster.")
    split: AgentSplit = Field(  # type: ignore[valid-type]
        "contiguous",
        description="As for clusters: the agent of each column (layout rows) or row (layout columns), in one "
        "list for all clusters or in one for each.",
    )
    sizes: list[list[Count]] | None = Field(
        None, description="For each cluster, columns (layout rows) or rows (layout columns) per agent."
    )


class InitialState(Part):
    """Stacked as in states.npz."""

    x: Vector | None = Field(None, description="Default: zeros.")
    z: Vector | None = Field(None, description="Default: zeros.")


class StopPart(Part):
    tolerance: Number = Field(1e-6, ge=0, description="For residual and disagreement. 0 runs all the steps.")
    error: Number | None = Field(
        None, ge=0, description="For the relative distance from the nearest solution. Default: √tolerance."
    )
    steps: Whole | None = Field(
        None,
        description="The most periods. Default: unlimited if `time` is given, "
        "20,000 if the tolerance cannot be met, else 1,000,000.",
    )
    time: Duration | None = Field(None, description="The most simulated time.")
    wall: Duration | None = Field(None, description="The most real time.")


class Chosen(Part):
    cluster: Node = Field(description="The cluster.")
    agent: Node | None = Field(None, description="Default: all its agents.")


class States(Part):
    agents: list[Chosen] | None = Field(None, min_length=1, description="Default: all.")
    limit: Count = Field(4_000_000, description="The most numbers. Beyond it, every other sample is dropped.")


class Messages(Part):
    limit: Count = Field(200_000, description="The most rows. The log ends with the last period that fits.")


_FLAG_OR_KEYS = by_form(lambda value: isinstance(value, dict), "true, false or its keys")


class OutputPart(Part):
    every: Count | None = Field(
        None, description="Steps between trace rows. Default: each up to 512, then 256 rows per doubling."
    )
    states: Annotated[Annotated[Flag, Tag("<False>")] | Annotated[States, Tag("<True>")], _FLAG_OR_KEYS] = (
        Field(False, description="Keep the agents' x and z at each trace row, in trajectories.npz.")
    )
    messages: Annotated[
        Annotated[Flag, Tag("<False>")] | Annotated[Messages, Tag("<True>")], _FLAG_OR_KEYS
    ] = Field(False, description="Log each message and its fate, in messages.csv.")

    @property
    def kept_states(self) -> States | None:
        return States.model_construct() if self.states is True else self.states or None

    @property
    def logged(self) -> int:
        """The most messages."""
        wanted = Messages.model_construct() if self.messages is True else self.messages
        return wanted.limit if wanted else 0


class Root(Part):
    """A duolayer scenario."""

    format: Literal[1] = Field(1, description="The version of this schema.")
    name: Text | None = Field(None, description="Default: the file's stem.")
    seed: Whole = Field(0, description="The source of all randomness, unless `network.seed` is given.")
    system: SystemPart = Field(description="The equations.")
    layout: Literal["rows", "columns"] = Field("rows", description="What a cluster holds: paper §3 or §4.")
    clusters: ClustersPart = Field(ClustersPart.model_construct(), description="The upper layer.")
    agents: AgentsPart = Field(AgentsPart.model_construct(), description="The lower layer.")
    copies: Literal["all", "needed"] | None = Field(
        None,
        description="`needed` holds and sends only what the blocks touch. Default: `all`, as in the paper, "
        "for a method that has the choice.",
    )
    method: MethodPart = Field(MethodPart.model_construct(), description="The update rule, or just its name.")
    initial: Annotated[
        Annotated[Literal["zeros", "random"], Tag("<text>")] | Annotated[InitialState, Tag("<mapping>")],
        by_form(form, "zeros, random, or `x:` and `z:`"),
    ] = Field("zeros", description="The first x and z; random is standard normal.")
    network: NetworkPart = Field(NetworkPart.model_construct(), description="Timing and faults.")
    events: list[Event] = Field([], description="What goes wrong, and when.")
    stop: StopPart = Field(StopPart.model_construct(), description="When the run ends.")
    output: OutputPart = Field(OutputPart.model_construct(), description="What is written.")

    @property
    def network_seed(self) -> int:
        return self.seed if self.network.seed is None else self.network.seed
