"""One interface for all methods: what they declare, may send and may know, and when they are compiled."""

import itertools
import json
import random
import re
from typing import ClassVar

import numpy as np
import pytest
from helpers import CASES, ROOT, assert_close, setup_of, small, state_of, strict_json
from methods import ALL, EXAMPLES, Lettered, Restated
from reference import Paper, random_scenario

from duolayer.agents import About, Key, affine, registry
from duolayer.agents.methods.flow import Flow
from duolayer.scenarios import InputError, load, load_run, run
from duolayer.studies import check, compare, margin, sweep

pytestmark = pytest.mark.usefixtures("unrendered")

FEW = {"stop": {"steps": 40, "tolerance": 0}}


def own(name, overrides=None):
    return small(FEW | {"method": name} | (overrides or {}), plugins=ALL)


def test_only_a_method_s_own_file_the_registry_and_its_kernel_name_it():
    names = re.compile(r"admm|momentum|projection|[\"']flow[\"']|\bFlow\b", re.IGNORECASE)
    sources = [
        path
        for path in ROOT.glob("*/**/*.py")
        if (ROOT / path.relative_to(ROOT).parts[0] / "py.typed").exists()
    ]
    texts = {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in sources}
    for each in ("analysis/power.py", "scenarios/wiring/power.py", "scenarios/schema/system_keys.py"):
        texts[each] = texts[each].replace("flow", "power")  # on a grid's branch; the class is `Flow`
    naming = {name for name, text in texts.items() if names.search(text)}
    # YAML has its own "flow" style.
    rest = {
        each
        for each in naming
        if not each.startswith(("agents/methods/", "compiled/kernels/", "inputs/yaml/"))
    }
    assert rest == {"agents/registry.py"}


@pytest.fixture
def twin(tmp_path):
    text = (ROOT / "agents" / "methods" / "admm.py").read_text("utf-8")
    (tmp_path / "twin.py").write_text(text.replace('name = "admm"', 'name = "twin"'), "utf-8")
    faults = {"network.clusters": {"delay": {"kind": "uniform", "high": 0.1}, "loss": 0.2}}
    return [load("least_squares", faults | {"method": name}, plugins="twin.py") for name in ("admm", "twin")]


def renamed(report):
    return json.loads(json.dumps(report).replace("twin", "admm"))


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_a_copy_of_admm_runs_as_admm_does(engine, twin):
    built_in, copy = (run(each, engine=engine) for each in twin)
    assert (copy.status, copy.summary["least_squares"]) == ("converged", True)
    assert_close(copy.trace["V"], built_in.trace["V"], 0 if engine == "agents" else 1e-12)
    for key in (
        "method",
        "tuned_from_whole_system",
        "steps",
        "period",
        "messages",
        "warnings",
        "undelayed_rate",
    ):
        assert renamed(copy.summary[key]) == built_in.summary[key]


def test_a_copy_of_admm_is_studied_as_admm_is(twin):
    for study in (
        lambda scenario: check(scenario) | {"suggested": None},
        lambda scenario: margin(scenario, up_to=1),
    ):
        assert renamed(study(twin[1])) == study(twin[0])
    built_in, copy = compare(twin[1], methods=["admm", "twin"])["rows"]
    for key, value in built_in.items():
        assert renamed(copy[key]) == (pytest.approx(value, rel=1e-6) if isinstance(value, float) else value)


class Keyed(Restated):
    """Has keys of every type."""

    name = "keyed"
    options: ClassVar = {
        "h": None,
        "every": Key(3, "Steps between looks.", at_least=1),
        "gain": Key("auto", "How hard it pulls.", above=0, at_most=2),
        "mode": Key("soft", choices=["soft", "hard"]),
        "copy": Key(False),
    }

    class Facts(About):
        cannot: ClassVar = {"columns": "it reads whole rows"}
        quicker = "a larger `method.gain`"

        def tune(self):
            return {"gain": self.whole.rounded(self.whole.largest / 3)}

        def period(self):
            return 0.25


def test_a_method_declares_its_keys_tuning_period_and_remedy():
    summary = run(small({"method": {"name": "keyed", "every": 5}, "stop.steps": 3}, plugins=Keyed)).summary
    assert {key: summary["method"][key] for key in ("every", "gain", "mode")} == {
        "every": 5,
        "gain": 0.33,
        "mode": "soft",
    }
    assert (summary["period"], summary["tuned_from_whole_system"]) == (0.25, ["step", "gain"])
    assert "a larger `method.gain`" in summary["remedy"]


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ({"method.every": 1.5}, "method.every.*whole number"),
        ({"method.every": 0}, "greater than or equal to 1"),
        ({"method.gain": 3}, "less than or equal to 2"),
        ({"method.mode": "sofft"}, "Did you mean 'soft'"),
        ({"method.copy": 1}, "true or false"),
        ({"method.gian": 1}, "Did you mean 'gain'"),
        ({"layout": "columns"}, "it reads whole rows\n  Use `layout: rows`"),
    ],
)
def test_what_it_declares_is_enforced(setting, said):
    with pytest.raises(InputError, match=f"(?s){said}"):
        small({"method": "keyed"} | setting, plugins=Keyed)


def test_a_plug_in_s_keys_reach_the_schema_and_the_reference(cli):
    schema = strict_json(cli("schema", "--plugin", EXAMPLES[1])[1])
    assert schema["$defs"]["Method-feedback"]["properties"]["keep"]["minimum"] == 1
    page = cli("schema", "--markdown", "--plugin", EXAMPLES[1])[1]
    assert "| `keep` | whole number ≥ 1 | `1` | How many corrections a message holds. |" in page


def test_a_changed_rule_inherits_no_proof_of_stability():
    class Reckless(Flow):
        name = "reckless"

        def velocity(self, state, heard):
            return tuple(-each for each in super().velocity(state, heard))

    summary = run(small({"method": "reckless"}, plugins=Reckless), engine="compiled").summary
    assert (summary["status"], summary["undelayed_rate"] < 0) == ("diverged", True)


@pytest.mark.parametrize("engine", ["agents", "compiled"])
@pytest.mark.parametrize("seed", range(8))
def test_the_flow_message_by_message_is_the_stacked_equations(seed, engine):
    scenario = random_scenario(seed) | {"method": {"name": "lettered", "step": 0.02}, "stop": FEW["stop"]}
    network = {"network": {"period": 1, "clusters": {"delay": 2}, "agents": {"delay": 1}}}
    start = state_of(run(load(scenario, {"stop.steps": 0}, plugins=ALL)))
    result = run(load(scenario, network, plugins=ALL), engine=engine)
    assert_close(state_of(result), Paper(scenario).euler(start, 0.02, 40, (2, 1)))
    flow = run(load(scenario, network | {"method.name": "flow"})).summary["messages"]
    assert [result.summary["messages"][key] for key in ("sent", "bytes", "in_flight")] == [
        flow[key] for key in ("sent", "bytes", "in_flight")
    ]


def test_only_what_is_sent_is_counted_and_the_memory_comes_back():
    result = run(own("gossip", {"agents.count": 1, "layout": "columns"}), "out")
    messages, memory = result.summary["messages"], load_run("out").memory
    assert 150 < messages["sent"] == memory["sent"].sum() == memory["new"].sum() < 240
    assert messages["bytes"] == memory["bytes"].sum()
    uneven = run(own("feedback", {"agents.count": [1, 2, 2, 4]})).memory["told_x"]
    assert [each.shape for each in uneven] == [(2, 8), *[(2, 4)] * 4, *[(2, 2)] * 4]


def test_only_what_is_sent_takes_bandwidth():
    # A message of the flow has 512 bits, and one of two corrections 128.
    for name, rate, queues in (("flow", 400, True), ("feedback", 400, False), ("feedback", 100, True)):
        network = {"network": {"period": 1, "clusters": {"rate": rate}}}
        assert (run(own(name, network)).summary["messages"]["clusters"]["age"]["max"] > 1) == queues


@pytest.mark.parametrize("by_channel", [{}, {"on_change": {"threshold": 0, "refresh": 1}}])
def test_a_method_knows_its_clock_and_the_age_of_what_it_hears(by_channel):
    slow = {"stragglers": [{"cluster": 0, "agent": 1, "period": 4}]}
    network = {"period": 1, "clusters": {"delay": 3}, "clocks": slow} | by_channel
    memory = run(own("curious", {"network": network})).memory
    assert memory["clock"][:2].tolist() == [[39, 39], [9, 36]]
    # Agent 0 hears two clusters three periods late, and a neighbour that sends every fourth period.
    fast = 2 * sum(min(k, 3) for k in range(40))
    assert memory["age"][4] == fast
    if not by_channel:
        assert (memory["age"][0], memory["new"][0]) == (fast + 10 * (0 + 1 + 2 + 3), 2 * 38 + 10)


def test_a_method_knows_itself_and_its_neighbours():
    seen = {}

    class Asking(Restated):
        name = "asking"

        def prepare(self):
            seen[self.block.number] = self.block

    run(small({"method": "asking", "agents.count": [2, 3, 2, 2], "stop.steps": 0}, plugins=Asking))
    links = [(each.kind, each.neighbour, each.entries.tolist(), each.row) for each in seen[3].incoming]
    assert seen[3].cluster == 1
    assert links == [
        ("consensus", 0, [0], 0),
        ("consensus", 1, [1, 2], 0),
        ("consensus", 5, [0], 1),
        ("consensus", 6, [1, 2], 1),
        ("conservation", 2, [0, 1], 0),
        ("conservation", 4, [0, 1], 1),
    ]


def test_draws_differ_by_seed_agent_and_tick():
    first, second = (
        run(own("gossip", {"seed": seed})).memory["clock"] - 40 * 39 / 2 * 1.2 for seed in (0, 1)
    )
    assert len({*first, *second}) == 16


@pytest.mark.parametrize(
    ("body", "base", "said"),
    [
        ("return None", "Method", "line 10: `send` of method 'slip' did not return two arrays"),
        ("return state.x, None", "Method", "line 10: .*Subclass `Messenger`"),
        ("return state.x[:3], state.z", "Method", r"line 10: .*shapes \(4,\) and \(2,\)"),
        ("return state.x, state.z", "Messenger", "line 10: .*returned a tuple for 3 links"),
        ("return [np.zeros(5)] * 3", "Messenger", "line 10: .*5 numbers, beyond its `capacity` of 4"),
        ("return ['text'] * 3", "Messenger", "line 10: .*in place of numbers"),
        ("return state.y", "Messenger", "line 10: .*raised AttributeError"),
    ],
)
def test_a_wrong_send_is_bad_input_with_its_line(body, base, said, cli, tmp_path):
    (tmp_path / "slip.py").write_text(
        f"import numpy as np\nfrom duolayer.agents import {base}\n\nclass Slip({base}):\n    name = 'slip'\n"
        f"    def step(self, state, heard): pass\n    def send(self, state):\n"
        f"        if state.tick < 0:\n            return super().send(state)\n        {body}\n"
    )
    with pytest.raises(InputError, match=f"(?s)slip.py, {said}"):
        run(small({"method": "slip"}, plugins="slip.py"), "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("processes", [1, 2])
def test_a_send_that_goes_wrong_later_is_bad_input_too_and_loses_nothing(processes):
    class Late(Lettered):
        def send(self, state):
            if state.tick == 20 and self.block.number == 5:
                return [np.zeros(99)] * len(self.block.outgoing)
            return super().send(state)

    line = Late.send.__code__.co_firstlineno + 2
    with pytest.raises(InputError, match=f"test_interface.py, line {line}: .* 99 numbers"):
        run(small({"method": "lettered"}, plugins=Late), "out", processes=processes)
    assert load_run("out").status == "failed"


def _unless_huge(self, state):
    state.x = np.clip(state.x, -1e200, 1e200)


def _at_500(self, state):
    state.count += 1
    if state.count == 500:
        state.x = 0


def _hidden(self, state):
    self.count = getattr(self, "count", 0) + 1
    state.x *= 1 if self.count < 10**6 else 0


def _faintly(self, state):
    state.x += 1e-3 * np.tanh(np.asarray(state.x))


def _in_one_agent(self, state):
    state.x = np.abs(state.x) if self.block.number == 7 else state.x


@pytest.mark.parametrize(
    ("twist", "said"),
    [
        (_unless_huge, "`clip`"),
        (_at_500, "`equal`"),
        (_hidden, "outside its state"),
        (_faintly, "not those of any matrix"),
        (_in_one_agent, "`absolute`"),
        (lambda self, state: np.random.rand() < 1e-9, "outside its state"),
        (lambda self, state: state.tick, "its tick"),
        (lambda self, state: state.random, "random numbers"),
    ],
)
def test_a_method_that_is_not_quite_affine_is_found_out(twist, said):
    class Twisted(Restated):
        memory: ClassVar = {"count": "scalar"}

        def step(self, state, heard):
            super().step(state, heard)
            twist(self, state)

        class Facts(About):
            affine = True

    scenario = small(FEW | {"method": "restated"}, plugins=Twisted)
    with pytest.raises(InputError, match=f"(?s){said}.*--engine agents"):
        run(scenario, engine="compiled")
    with pytest.raises(InputError, match="margin needs an affine method"):
        margin(scenario)


def test_a_sweep_falls_back_to_coroutines_and_says_so():
    report = sweep(own("flow"), {"method": ["restated", "gossip"]}, processes=1)
    assert report["counts"] == {"finished": 2}
    assert [text.partition(" ")[0] for text in report["warnings"] if "coroutine engine" in text] == ["gossip"]


@pytest.mark.parametrize("method", [Restated, Lettered])
def test_a_restated_flow_has_the_known_margin(method):
    report = margin(load(CASES / "delay_5_converges.yaml", {"method.name": method.name}, plugins=method))
    assert (report["margin"], report["found_by"]) == (7.1, "spectrum")


def test_gradient_tracking_finds_least_squares_and_under_faults_when_it_waits():
    faults = {"delay": {"kind": "uniform", "high": "30ms"}, "loss": 0.2}
    for network in ({}, {"period": "10ms", "sync": True, "clusters": faults, "agents": faults}):
        scenario = load("least_squares", {"method": "tracking", "network": network}, plugins=EXAMPLES)
        result = run(scenario, engine="compiled")
        assert result.status == "converged"
        assert_close(result.solution, np.linalg.lstsq(scenario.A.toarray(), scenario.b)[0], 1e-5)
    wide = load("paper_rows", {"method": "tracking"}, plugins=EXAMPLES)
    assert 1 < check(wide)["expected_steps"] / run(wide, engine="compiled").steps < 2


def test_error_feedback_gets_past_the_precision_of_its_messages():
    scenario = small(
        {"method": "feedback", "system.A.condition": 1, "clusters.count": 2, "stop.tolerance": 1e-9},
        plugins=EXAMPLES,
    )
    result = run(scenario)
    assert result.status == "converged"
    assert_close(result.solution, np.linalg.solve(scenario.A.toarray(), scenario.b), 1e-8)
    assert result.summary["messages"]["bytes"] == result.steps * 8 * 8


def test_every_built_in_method_is_as_affine_as_it_claims():
    for method in registry.able((), "affine"):
        copy = type("Copy", (method,), {"name": "copy"})
        compiled = run(small(FEW | {"method": "copy"}, plugins=copy), engine="compiled")
        assert_close(state_of(compiled), state_of(run(small(FEW | {"method": method.name}))))


def test_a_draw_by_another_thread_does_not_make_a_method_random(monkeypatch):
    plan, read_off, calls = setup_of(small({"method": "admm"})).plan, affine._read_off, itertools.count()

    def disturbed(*arguments):
        if next(calls) < 2:
            random.random()
        return read_off(*arguments)

    expected = affine.tabulate(plan.started(0))
    monkeypatch.setattr(affine, "_read_off", disturbed)
    assert_close(affine.tabulate(plan.started(0)).step, expected.step, 0)
