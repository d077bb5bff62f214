"""Bad input exits with 2, names the file, the line, the key and a remedy, and writes nothing."""

import numpy as np
import pytest
from helpers import small
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from duolayer.scenarios import InputError, run

GOOD = """\
system:
  A: [[1, 0.5], [0.5, -1]]
  b: [2, -1.5]
clusters: {count: 2}
agents: {count: 2}
"""
A, B, CLUSTERS, AGENTS, MORE = "  A", "  b", "clusters", "agents", None


@pytest.mark.parametrize(
    ("key", "text", "place", "said"),
    [
        (MORE, "netwrk: {}", "line 6: netwrk", "Did you mean 'network'?"),
        (
            MORE,
            "network:\n  clusters:\n    dealy: 1",
            "line 8: network.clusters.dealy",
            "Did you mean 'delay'?",
        ),
        (MORE, "network: {agents: {bandwidth: 1}}", "network.agents.bandwidth", "Did you mean 'rate'?"),
        (
            MORE,
            "network: {agents: {delay: {kind: normal, mean: 1, sd: 1}}}",
            "delay.sd",
            "Did you mean 'std'?",
        ),
        (MORE, "network: {agents: {delay: {kind: unifrom}}}", "delay.kind", "Did you mean 'uniform'?"),
        (MORE, "layout: colums", "line 6: layout", "Did you mean 'columns'?"),
        (MORE, "method: {name: amdm}", "line 6: method.name", "Did you mean 'admm'?"),
        (MORE, "method: {stepp: 1}", "method.stepp", "Did you mean 'step'?"),
        (MORE, "method: {step: 0}", "method.step", "greater than 0"),
        (MORE, "method: {rho: 1}", "method.rho", "belongs to admm"),
        (MORE, "method: {name: admm, gains: auto}", "method.gains", "admm has no gains"),
        (MORE, "stop: {steps: 1.5}", "stop.steps", "whole number"),
        (MORE, "seed: true", "seed", "expected a number"),
        (MORE, "format: 2", "format", "not a choice"),
        (MORE, "initial: {x: [1, 2]}", "initial.x", "2 entries, not 4"),
        (MORE, "network: {period: 0}", "network.period", "cannot be zero"),
        (MORE, "network: {clusters: {delay: -5ms}}", "line 6: network.clusters.delay", "cannot be negative"),
        (MORE, "network: {clusters: {delay: 5 msec}}", "delay", "Did you mean 'ms'?"),
        (MORE, "network: {clusters: {loss: 1.5}}", "line 6: network.clusters.loss", "above 1"),
        (MORE, "network: {agents: {delay: {kind: pareto, scale: 1, shape: 1}}}", "delay", "Add `max:`"),
        (
            MORE,
            "network: {agents: {delay: {kind: exponential, mean: 1}, jitter: 1}}",
            "jitter",
            "random already",
        ),
        (MORE, "network:\n  links:\n    - {between: [0, 2], loss: 1}", "line 8: network.links[0]", "0 to 1"),
        (MORE, "network: {links: [{from: 0, loss: 1}]}", "links[0]", "`from` and `to`"),
        (MORE, "network: {clocks: {stragglers: [{cluster: a}]}}", "stragglers[0]", "no cluster is named 'a'"),
        (
            MORE,
            "events:\n  - {at: 2, until: 1, partition: [[0]]}",
            "line 7: events[0]",
            "ends before it starts",
        ),
        (
            MORE,
            "events:\n  - {crash: {cluster: 0, agent: 2}}",
            "line 7: events[0].crash",
            "no agent of cluster 0",
        ),
        (MORE, "events: [{cut: {between: [1, 1]}}]", "events[0].cut", "no link between 1 and 1"),
        (MORE, "events: [{cut: {between: [0, 1]}, state: keep}]", "events[0]", "goes with crash"),
        (MORE, "events: [{partition: [[0, 1]]}]", "partition", "separates nobody"),
        (MORE, "agents: {count: 1}", "line 6", "line 5"),
        (A, "[[1, .nan], [0, 1]]", "line 2: system.A[0][1]", "NaN"),
        (A, "[[1, 2+3j], [0, 1]]", "line 2: system.A[0][1]", "complex"),
        (A, "[[1, 2], [3]]", "system.A[1]", "same length"),
        (A, "[]", "system.A", "empty"),
        (A, "[[1e99, 0], [0, 1]]", "system.A", "units"),
        (A, "missing.mtx", "line 2: system.A", "missing.mtx"),
        (A, "{kind: random, rows: 1e8, columns: 1e8}", "system.A", "GB"),
        (A, "{kind: poisson, side: 1e7}", "system.A", "GB"),
        (B, "[1, 2, 3]", "line 3: system.b", "3 entries, not 2"),
        (B, "", "system.b", "planted"),
        (CLUSTERS, "{sizes: [1, 2]}", "line 4: clusters.sizes", "add up to 3"),
        (CLUSTERS, "{count: 2, graph: {edges: []}}", "line 4: clusters.graph", "components: {0}, {1}"),
        (CLUSTERS, "{graph: {edges: [[0, 1]], directed: true}}", "clusters.graph", "not strongly connected"),
        (CLUSTERS, "{graph: {file: directed.gml}}", "line 4: clusters.graph", "directed"),
        (CLUSTERS, "{graph: {edges: [[0, 1e15]]}}", "clusters.count", "cannot share"),
        (
            CLUSTERS,
            "{count: 2, graph: {kind: regular, degree: 5}}",
            "clusters.graph",
            "no such regular graph",
        ),
        (CLUSTERS, "{graph: ring}", "clusters.count", "not given"),
        (AGENTS, "{count: 3}", "line 5: agents.count", "3 agents cannot share 2 columns"),
        (AGENTS, "{count: [1, 2, 1]}", "agents.count", "one entry per cluster"),
    ],
)
def test_a_bad_scenario(key, text, place, said, cli, tmp_path):
    lines = [f"{key}: {text}" if line.startswith(f"{key}:") else line for line in GOOD.splitlines()]
    (tmp_path / "bad.yaml").write_text("\n".join(lines + [text] * (key is MORE)))
    (tmp_path / "directed.gml").write_text(
        "graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]"
    )
    code, out, errors = cli("run", "bad.yaml")
    problem, remedy = errors.strip().split("\n  ")
    assert (code, out) == (2, "")
    assert problem.startswith("error: bad.yaml, line ")
    assert place in problem
    assert said in errors
    assert remedy
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--set", "stop.stepz=1"], "stop.stepz (as overridden): unknown key"),
        (["--set", "stp.steps=1"], "stp (as overridden): unknown key"),
        (["--set", "seed"], "KEY=VALUE"),
        (["--set", "events.0.at=1"], "has no entry 0"),
        (["--set", "stop={steps: "], "--set stop"),
        (["--engine", "compiled", "--clock", "wall"], "--engine agents"),
        (["--retries", "-1"], "0 or more"),
        (["--retries", "1", "--clock", "wall"], "virtual clock"),
        (["--processes", "0"], "1 or more"),
        (["--processes", "2", "--assign", "0,1,5"], "no process '5'"),
        (["--ports", "7000"], "no effect"),
        (["--processes", "2", "--ports", "high"], "7000-7010"),
        (["--timeout", "soon"], "not a duration"),
        (["--set", "network.agents.delay=1e9", "--set", "stop.steps=1e12"], "messages in flight"),
    ],
)
def test_a_bad_flag(flags, said, cli, tmp_path):
    code, _, errors = cli("run", "paper_rows", *flags)
    assert code == 2
    assert said in errors
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    "A", [np.ones((2, 2), complex), np.full((2, 2), np.nan), np.ones(3), np.array([["a"]])]
)
def test_a_bad_array(A):
    with pytest.raises(InputError, match=r"system\.A"):
        small({"system.A": A})


KEYS = [
    "name",
    "seed",
    "system.A",
    "system.b",
    "system.shares",
    "system.solution",
    "system.A.condition",
    "layout",
    "clusters",
    "clusters.count",
    "clusters.graph",
    "clusters.sizes",
    "agents.count",
    "agents.graph",
    "agents.sizes",
    "method",
    "method.step",
    "method.gains",
    "initial",
    "initial.z",
    "network",
    "network.period",
    "network.expire",
    "network.links",
    "network.clusters.delay",
    "network.agents.jitter",
    "network.agents.loss",
    "network.agents.rate",
    "network.agents.quantise",
    "network.clocks.spread",
    "network.clocks.stragglers",
    "events",
    "stop.tolerance",
    "stop.time",
    "stop.wall",
    "output.every",
    "clusters.graph.edges",
    "clusters.graph.kind",
    "network.agents.delay.kind",
]
SCALARS = st.sampled_from(
    [None, True, 0, 1, 2, -1, 0.5, 1e-12, 1e-300, 1e9, 1e18, 1e140, 10**30, "", "auto", "1ms", "ring", "\0"]
)


@settings(
    derandomize=True, max_examples=200, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(
    st.sampled_from(KEYS),
    st.recursive(
        SCALARS,
        lambda inner: (
            st.lists(inner, max_size=4)
            | st.dictionaries(st.sampled_from(["kind", "file", "at", "x"]), inner, max_size=2)
        ),
        max_leaves=4,
    ),
)
def test_any_value_for_any_key_runs_or_is_refused(key, value):
    try:
        result = run(small({key: value, "stop.steps": 3}))
    except InputError as error:
        assert error.remedy
    else:
        assert result.status != "failed"
