"""A user's own method: from Python, a file or an entry point, and with every way of getting it wrong."""

import re
from typing import ClassVar

import numpy as np
import pytest
from helpers import ROOT, assert_close, small, strict_json

from duolayer.agents import Method
from duolayer.scenarios import InputError, load, run

EXAMPLE = ROOT / "examples" / "local_step.py"
FAULTS = {
    "network.clusters": {"delay": {"kind": "exponential", "mean": 0.3}, "loss": 0.2},
    "stop": {"steps": 50, "tolerance": 0},
}


class MyMomentum(Method):
    name = "mine"
    options: ClassVar = {"h": None, "beta": 0.0}
    memory: ClassVar = {"dx": "x", "dz": "z"}

    def step(self, state, heard):
        r = self.A @ state.x - self.b - (state.z - heard.z).sum(axis=0)
        state.dx = self.beta * state.dx - self.h * (self.At @ r + (state.x - heard.x).sum(axis=0))
        state.dz = self.beta * state.dz + self.h * r
        state.x = state.x + state.dx
        state.z += state.dz


def test_a_class_from_python_gets_options_memory_and_faults():
    mine = small(FAULTS | {"method": {"name": "mine", "step": 0.1, "beta": 0.2}}, plugins=[MyMomentum])
    built_in = run(small(FAULTS | {"method": {"name": "momentum", "step": 0.1, "beta": 0.2}}))
    assert_close(run(mine).x, built_in.x)


def test_the_shipped_example_solves_in_two_processes(cli):
    code, out, _ = cli(
        "run",
        "resistors",
        "--plugin",
        EXAMPLE,
        "--set",
        "method=local_step",
        "--processes",
        2,
        "--json",
        "--out",
        "out",
    )
    assert (code, strict_json(out)["method"]["pace"]) == (0, 0.5)
    assert_close(
        np.loadtxt("out/solution.csv"),
        np.linalg.solve(load("resistors").A.toarray(), load("resistors").b),
        1e-5,
    )


def test_an_entry_point_is_found(tmp_path, monkeypatch):
    (info := tmp_path / "extra-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: extra\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[duolayer.methods]\nlocal_step = local_step:LocalStep\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLE.parent)
    assert run(small({"method": "local_step", "stop.tolerance": 0.1})).status == "converged"


@pytest.mark.parametrize("name", ["local_step", "local_step.py", "local_step:LocalStep"])
def test_a_scenario_alone_imports_nothing(name, tmp_path, monkeypatch):
    (tmp_path / "local_step.py").write_text("open('imported', 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="--plugin"):
        small({"method": name})
    assert not (tmp_path / "imported").exists()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("import", "imprt", "line 8: SyntaxError"),
        (
            "state.z += self.h * r",
            "state.w += r",
            "line 25: method 'local_step' raised AttributeError: the state has no 'w'",
        ),
        ('name = "local_step"', 'name = "flow"', "'flow' is a built-in method"),
        ("(Method)", "", "it defines no method"),
    ],
)
def test_a_faulty_file_is_bad_input(old, new, said, cli, tmp_path):
    (tmp_path / "mine.py").write_text(EXAMPLE.read_text().replace(old, new))
    code, _, errors = cli("run", "paper_rows", "--plugin", "mine.py", "--set", "method=local_step")
    assert code == 2
    assert said in errors
    assert not (tmp_path / "runs").exists()


def test_a_method_that_raises_later_fails_the_run():
    class Late(MyMomentum):
        memory: ClassVar = {**MyMomentum.memory, "count": "scalar"}

        def step(self, state, heard):
            state.count += 1
            if state.count > 20:
                raise RuntimeError("too many")

    result = run(small({"method": "mine"}, plugins=[Late]))
    assert result.status == "failed"
    assert "RuntimeError: too many" in result.summary["cause"]


def test_the_manual_s_messenger_solves_a_system(tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/own-method.md").read_text("utf-8"), re.S)
    (tmp_path / "quiet.py").write_text(code)
    scenario = small({"method": "quiet", "system.A.condition": 1}, plugins="quiet.py")
    assert_close(run(scenario).solution, np.linalg.solve(scenario.A.toarray(), scenario.b), 1e-4)
    (tmp_path / "quiet.py").write_text(code.partition("    def step")[0])
    with pytest.raises(InputError, match="has no `step`"):
        run(small({"method": "quiet"}, plugins="quiet.py"))
