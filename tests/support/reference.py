"""The paper's stacked equations as dense Kronecker products, and random scenarios."""

import networkx as nx
import numpy as np
from scipy.linalg import block_diag


def laplacian(size, edges):
    L = np.zeros((size, size))
    for a, b in edges:
        L[[a, b], [a, b]] += 1
        L[[a, b], [b, a]] -= 1
    return L


class Paper:
    """Â, b̂, the two Laplacians and Q for a scenario mapping that spells out its sizes and edges."""

    def __init__(self, scenario):
        A, b = np.array(scenario["system"]["A"]), np.array(scenario["system"]["b"])
        self.by_rows = scenario["layout"] == "rows"
        sizes, pieces = scenario["clusters"]["sizes"], scenario["agents"]["sizes"]
        m, n = A.shape
        self.rows, self.columns = [], []
        for own, parts in zip(np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1]), pieces, strict=True):
            for piece in np.split(np.arange(sum(parts)), np.cumsum(parts)[:-1]):
                self.rows.append(own if self.by_rows else piece)
                self.columns.append(piece if self.by_rows else own)
        holders = np.bincount(np.concatenate(self.rows))
        self.blocks = [A[np.ix_(r, c)] for r, c in zip(self.rows, self.columns, strict=True)]
        self.shares = [b[r] / holders[r] for r in self.rows]
        self.A, self.b = block_diag(*self.blocks), np.concatenate(self.shares)
        self.outer = np.kron(
            laplacian(len(sizes), scenario["clusters"]["graph"]["edges"]), np.eye(n if self.by_rows else m)
        )
        self.inner = block_diag(
            *(
                np.kron(laplacian(len(parts), graph["edges"]), np.eye(size))
                for size, parts, graph in zip(sizes, pieces, scenario["agents"]["graph"], strict=True)
            )
        )
        gains = scenario["method"].get("gains", {})
        L_x, L_z = (self.outer, self.inner) if self.by_rows else (self.inner, self.outer)
        self.L_x, self.L_z = gains.get("consensus", 1) * L_x, gains.get("conservation", 1) * L_z
        self.Q = np.block([[-self.A.T @ self.A - self.L_x, self.A.T @ self.L_z], [self.A, -self.L_z]])
        self.drive = np.concatenate([self.A.T @ self.b, -self.b])
        self.nx = self.A.shape[1]

    def rates(self):
        rates = np.sort(-np.linalg.eigvals(self.Q).real)
        return rates[rates > 1e-9]

    def lagged(self):
        """The parts of Q that act on the other clusters' values, and on the other agents'."""
        L_x, L_z = (L - np.diag(np.diag(L)) for L in (self.L_x, self.L_z))
        on_x, on_z = np.zeros((2, *self.Q.shape))
        on_x[: self.nx, : self.nx] = -L_x
        on_z[:, self.nx :] = np.vstack([self.A.T @ L_z, -L_z])
        return (on_x, on_z) if self.by_rows else (on_z, on_x)

    def euler(self, start, h, steps, lags=(0, 0), beta=0.0):
        states, parts = [start], self.lagged()
        for k in range(steps):
            slope = self.Q @ states[k] + self.drive
            for part, lag in zip(parts, lags, strict=True):
                slope += part @ (states[max(k - lag, 0)] - states[k])
            states.append(states[k] + h * slope + beta * (states[k] - states[max(k - 1, 0)]))
        return states[-1]

    def radius(self, h, lags, beta=0.0):
        """Of the delayed map's companion matrix, less the modes at 1."""
        size, depth, parts = len(self.Q), max(*lags, 1) + 1, self.lagged()
        top = [np.zeros((size, size)) for _ in range(depth)]
        top[0] += (1 + beta) * np.eye(size) + h * (self.Q - sum(parts))
        top[1] -= beta * np.eye(size)
        for part, lag in zip(parts, lags, strict=True):
            top[lag] += h * part
        modes = np.linalg.eigvals(np.vstack([np.hstack(top), np.eye(size * (depth - 1), size * depth)]))
        return np.abs(modes[np.abs(modes - 1) > 1e-8]).max()


def split(rng, total, most):
    cuts = rng.choice(np.arange(1, total), rng.integers(0, min(total, most)), replace=False)
    return np.diff([0, *sorted(cuts), total]).tolist()


def connected(rng, size):
    graph = nx.gnp_random_graph(size, 0.3, seed=int(rng.integers(1e9)))
    graph.add_edges_from((node, int(rng.integers(node))) for node in range(1, size))
    return {"edges": [list(edge) for edge in graph.edges]}


def random_scenario(seed, largest=7, most=4):
    """Any shape, layout, graphs and partition, with some blocks all zero, and an exact solution."""
    rng = np.random.default_rng(seed)
    m, n = (int(each) for each in rng.integers(2, largest + 1, 2))
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.7)
    A[0, 0] = 1.5
    layout = ("rows", "columns")[seed % 2]
    across, within = (m, n) if layout == "rows" else (n, m)
    sizes = split(rng, across, most)
    pieces = [split(rng, within, most) for _ in sizes]
    return {
        "seed": seed,
        "system": {"A": A.tolist(), "b": (A @ rng.normal(size=n)).tolist()},
        "layout": layout,
        "clusters": {"sizes": sizes, "graph": connected(rng, len(sizes))},
        "agents": {"sizes": pieces, "graph": [connected(rng, len(each)) for each in pieces]},
        "method": {"gains": {"consensus": rng.uniform(0.5, 2), "conservation": rng.uniform(0.5, 2)}},
        "initial": "random",
    }


def random_faults(rng, samples):
    """For a period of 10 ms."""
    delays = [
        0,
        "30ms",
        "14ms",
        {"kind": "uniform", "low": 0, "high": "40ms"},
        {"kind": "normal", "mean": "10ms", "std": "15ms"},
        {"kind": "exponential", "mean": "20ms", "offset": "5ms"},
        {"kind": "lognormal", "median": "10ms", "sigma": 1, "max": "80ms"},
        {"kind": "pareto", "scale": "4ms", "shape": 1.1},
        {"kind": "samples", "file": str(samples), "unit": "ms"},
    ]
    extras = [
        {"loss": 0.2},
        {"loss": {"kind": "gilbert_elliott", "p": 0.1, "r": 0.3, "good": 0.02, "bad": 0.9}},
        {"duplicate": 0.3},
        {"ordered": True},
        {"rate": "12kbit", "limit": 3},
        {"quantise": {"step": 0.01, "bits": 10}},
    ]
    faults = {"delay": delays[rng.integers(len(delays))]}
    for extra in extras:
        faults |= extra if rng.random() < 0.25 else {}
    return faults


def faulty_scenario(seed, samples):
    """A random scenario with a random method, faults, clocks and events."""
    scenario, rng = random_scenario(seed, largest=9), np.random.default_rng([seed, 1])
    edges, inner = scenario["clusters"]["graph"]["edges"], scenario["agents"]["graph"][0]["edges"]
    network = {
        "period": "10ms",
        "clusters": random_faults(rng, samples),
        "agents": random_faults(rng, samples),
    }
    name = ("flow", "admm", "momentum", "projection", "flow")[seed % 5]
    name = "admm" if name == "projection" and scenario["layout"] != "rows" else name
    events = [
        {"at": "305ms", "until": "0.5s", "crash": {"cluster": 0, "agent": 0}, "state": "reset"},
        {"at": "0.4s", "until": "0.7s", "crash": {"cluster": 0}, "state": "keep"},
        {"at": "0.9s", "until": "1s", "crash": {"cluster": 0}, "state": "reset"},
        {"at": "0.1s", "flap": {"layer": "both", "every": "45ms", "down": 0.3}},
    ]
    if edges:
        network["links"] = [{"from": edges[0][0], "to": edges[0][1], **random_faults(rng, samples)}]
        events += [
            {"at": "0.2s", "until": "0.45s", "partition": [[0]]},
            {"at": "0.6s", "cut": {"between": edges[0]}},
            {"at": 0, "until": "1s", "cut": {"between": edges[-1]}, "every": "90ms", "for": "40ms"},
            {"at": "0.3s", "until": "0.9s", "schedule": {"every": "50ms", "graphs": [edges[:1], edges[1:]]}},
        ]
    if inner and name != "projection":
        events.append({"at": "0.5s", "until": "0.8s", "cut": {"cluster": 0, "between": inner[0]}})
    if rng.random() < 0.4:
        network["expire"] = "70ms"
    if rng.random() < 0.4:
        stragglers = [{"cluster": 0, "agent": 0, "slowdown": float(rng.choice([0.3, 5]))}]
        network["clocks"] = {"spread": 0.2, "jitter": 0.1, "phase": 1, "stragglers": stragglers}
    elif rng.random() < 0.2:
        network["clocks"] = {"stragglers": [{"cluster": 0, "period": "20ms"}]}
    method = {"name": name} | ({"beta": 0.3, "step": 0.02} if name == "momentum" else {})
    chosen = [event for event in events if rng.random() < 0.25]
    return scenario | {
        "method": method,
        "network": network,
        "events": chosen,
        "stop": {"steps": 130, "tolerance": 0},
    }


def memoryless_scenario(seed, samples):
    """One that the compiled engine's ring takes."""
    rng = np.random.default_rng(seed)
    delays = [
        0,
        "30ms",
        "14ms",
        {"kind": "uniform", "high": "45ms"},
        {"kind": "samples", "file": str(samples), "unit": "ms"},
        {"kind": "exponential", "mean": "20ms"},
        {"kind": "pareto", "scale": "5ms", "shape": 0.7, "max": "1min"},
    ]
    delays = delays[:3] if seed % 3 == 0 else delays
    network = {
        layer: {
            "delay": delays[rng.integers(len(delays))],
            "loss": float(rng.choice([0, 0.6])) * (seed % 3 > 0),
        }
        for layer in ("clusters", "agents")
    }
    clocks = [{}, {}, {"phase": 1}, {"spread": 0.3, "jitter": 0.2}, {"jitter": 0.4, "phase": 0.5}][seed % 5]
    rest = {"method": ("flow", "admm")[seed // 2 % 2], "stop": {"steps": (2, 90)[seed > 5], "tolerance": 0}}
    return (
        random_scenario(seed, largest=9) | {"network": {"period": "10ms", "clocks": clocks, **network}} | rest
    )
