"""Which process runs which cluster, and how the processes reach each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..clusters.plan import Plan
from ..inputs import InputError, suggest


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Options for a run in several processes. Each is also a flag of `duolayer run`."""

    assign: Sequence[int | str] | None = None
    """For each cluster, the number of its process or the name of its Dask worker. Default: balanced."""
    timeout: float = 10.0
    """Seconds within which a lost process ends the run as `failed`."""
    ports: tuple[int, int] | None = None
    """The first and last port that a process may listen on. Default: any free one."""
    workers: int | None = None
    """How many Dask workers to wait for and use. Default: all that are there."""
    interface: str | None = None
    """The interface, or the address, that Dask workers listen on. Default: the one that Dask uses."""
    advertise: Mapping[str, str] = field(default_factory=dict)
    """From a Dask worker's name or IP address to the host under which the others reach it."""

    def check(self, remote: bool, on_dask: bool) -> None:
        for name in ("assign", "ports", "workers", "interface", "advertise"):
            anywhere = name in ("assign", "ports")
            if getattr(self, name) and not (remote if anywhere else on_dask):
                raise InputError(
                    "it has no effect here",
                    f"Add {'--processes N or ' * anywhere}--dask ADDRESS.",
                    key=f"--{name}",
                )
        if not 0.5 <= self.timeout <= 3600:
            raise InputError(f"{self.timeout:g} s is out of range", "Give 0.5 s to 60 min.", key="--timeout")
        if self.ports and not 0 < self.ports[0] <= self.ports[1] < 2**16:
            raise InputError("this is no range of ports", "Write, say, 7000-7010.", key="--ports")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"{self.workers} is too few", "Give 1 or more.", key="--workers")

    def owners(self, plan: Plan, names: list[str]) -> np.ndarray:
        """For each cluster, the index of its process among `names`."""
        clusters = plan.network.clusters
        if self.assign is None:
            return balance(plan, min(len(names), clusters))
        if len(self.assign) != clusters:
            problem = f"it has {len(self.assign)} entries for {clusters} clusters"
            raise InputError(problem, "Give one process per cluster.", key="--assign")
        known = {str(i): i for i in range(len(names))} | {name: i for i, name in enumerate(names)}
        for each in self.assign:
            if str(each) not in known:
                raise InputError(f"there is no process {each!r}", suggest(each, known), key="--assign")
        return np.array([known[str(each)] for each in self.assign])


def balance(plan: Plan, count: int) -> np.ndarray:
    """Cut the clusters into even runs, in whichever of a few orders parts the fewest links."""
    network = plan.network
    source, target = network.source[: network.cluster_links], network.target[: network.cluster_links]
    graph = sparse.csr_array((np.ones(len(source)), (source, target)), shape=(network.clusters,) * 2)
    graph = sparse.csr_array(graph + graph.T)
    # A coroutine's step costs about as much as 2,000 entries of a block.
    load = np.diff(network.first) + np.diff(plan.A.indptr[network.z_offsets[network.first]]) / 2000
    orders = (
        np.arange(network.clusters),
        csgraph.depth_first_order(graph, 0, return_predecessors=False),
        csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True),
    )
    candidates = [_cut(order, load, count) for order in orders]
    lightest = min(np.bincount(owners, load).max() for owners in candidates)
    even = [owners for owners in candidates if np.bincount(owners, load).max() <= 1.1 * lightest]
    return min(even, key=lambda owners: int((owners[source] != owners[target]).sum()))


def _cut(order: np.ndarray, load: np.ndarray, count: int) -> np.ndarray:
    owners = np.empty(len(order), np.int64)
    for process in range(count):
        left = count - process
        totals = np.cumsum(load[order])
        size = min(int(np.abs(totals - totals[-1] / left).argmin()) + 1, len(order) - left + 1)
        owners[order[:size]], order = process, order[size:]
    return owners
