"""Random sparse scenarios, and the equations of needed copies written out entry by entry."""

import numpy as np
from reference import connected

ROUGH = {"loss": 0.3, "delay": {"kind": "uniform", "high": "40ms"}}
AUTO = {"split": "auto", "graph": "coupling"}


def poisson(side=10, clusters=4, agents=2, **keys):
    return {
        "system": {"A": {"kind": "poisson", "side": side}, "b": "planted"},
        "clusters": {"count": clusters, **AUTO},
        "agents": {"count": agents, **AUTO},
    } | keys


def labels(rng, size, count):
    return rng.permutation(np.append(np.arange(count), rng.integers(count, size=size - count))).tolist()


def sparse_scenario(seed, largest=14):
    """Any shape, layout, labels and graphs. Some rows, columns and whole blocks are empty."""
    rng = np.random.default_rng([seed, 7])
    m, n = (int(each) for each in rng.integers(5, largest + 1, 2))
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.uniform(0.1, 0.4))
    A[0, 0] = 1.5
    layout = ("rows", "columns")[seed % 2]
    across, within = (m, n) if layout == "rows" else (n, m)
    counts = rng.integers(1, 5, rng.integers(1, 6)).tolist()
    scenario = {
        "seed": seed,
        "system": {"A": A.tolist(), "b": (A @ rng.normal(size=n)).tolist()},
        "layout": layout,
        "clusters": {"count": len(counts), "split": labels(rng, across, len(counts))},
        "agents": {"count": counts, "split": [labels(rng, within, each) for each in counts]},
        "copies": "needed",
    }
    scenario["clusters"]["graph"] = connected(rng, len(counts))
    scenario["agents"]["graph"] = [connected(rng, each) for each in counts]
    return scenario


class Copies:
    """Â, b̂ and the two adjacencies, for the copies that a result says its agents hold."""

    def __init__(self, scenario, states):
        A, b = np.array(scenario["system"]["A"]), np.array(scenario["system"]["b"])
        by_rows, first = scenario["layout"] == "rows", states["first_agent"]
        self.agents = [(i, j) for i, count in enumerate(np.diff(first)) for j in range(count)]

        def copies(entries, at):
            return [
                (*agent, int(entry))
                for k, agent in enumerate(self.agents)
                for entry in entries[at[k] : at[k + 1]]
            ]

        self.x, self.z = (
            copies(states["columns"], states["x_offsets"]),
            copies(states["rows"], states["z_offsets"]),
        )
        self.A = np.zeros((len(self.z), len(self.x)))
        for row, column in zip(*A.nonzero(), strict=True):
            own, shared = (row, column) if by_rows else (column, row)
            cluster = scenario["clusters"]["split"][own]
            agent = cluster, scenario["agents"]["split"][cluster][shared]
            self.A[self.z.index((*agent, row)), self.x.index((*agent, column))] = A[row, column]
        rows = states["rows"]
        self.sharers = np.bincount(rows)[rows]
        self.b = b[rows] / self.sharers

        def adjacency(held, outer):
            found = np.zeros((len(held), len(held)))
            for p, (i, j, entry) in enumerate(held):
                edges = (scenario["clusters"]["graph"] if outer else scenario["agents"]["graph"][i])["edges"]
                for q, (k, other, theirs) in enumerate(held):
                    pair = [i, k] if outer else [j, other]
                    found[p, q] = (
                        entry == theirs and (outer or i == k) and (pair in edges or pair[::-1] in edges)
                    )
            return found

        self.links = adjacency(self.x, by_rows), adjacency(self.z, not by_rows)

    def flow(self, x, z, h, steps, beta=0.0, lag=0):
        (N_x, N_z), past = self.links, [(x, z)]
        for k in range(steps):
            (x, z), (old_x, old_z), before = past[k], past[max(k - lag, 0)], past[max(k - 1, 0)]
            r = self.A @ x - self.b - (N_z.sum(axis=1) * z - N_z @ old_z)
            dx = -self.A.T @ r - (N_x.sum(axis=1) * x - N_x @ old_x)
            past.append((x + h * dx + beta * (x - before[0]), z + h * r + beta * (z - before[1])))
        return np.concatenate(past[-1])

    def admm(self, x, z, rho, sigma, alpha, steps):
        N_x, N_z = self.links
        u, v, d_x = N_x * x[:, None], 0 * N_z, N_x.sum(axis=1)
        weight, anchor = 1 / (1 / self.sharers + N_z.sum(axis=1) / sigma), 1e-3 * rho * (d_x == 0)
        matrix = self.A.T * weight @ self.A + np.diag(rho * d_x + anchor)
        for _ in range(steps):
            u, v = u + alpha * (N_x * (2 * x - u.T) - u), v + alpha * (-N_z * (v.T + 2 * z) - v)
            target = self.b + v.sum(axis=1)
            x = np.linalg.solve(matrix, self.A.T @ (weight * target) + rho * u.sum(axis=1) + anchor * x)
            z = weight / sigma * (self.A @ x - target)
        return np.concatenate([x, z])
