"""The command as users meet it: on real matrices, on a terminal, under limits, and installed elsewhere."""

import os
import pty
import re
import resource
import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pytest
import scipy.io
from helpers import COMMAND, DATA, ROOT, command, needs_data, strict_json, write

from duolayer.cli.app import app
from duolayer.scenarios import load


@needs_data
@pytest.mark.parametrize("layout", ["rows", "columns"])
@pytest.mark.parametrize("name", ["ash219", "lp_afiro", "lpi_galenet"])
def test_real_matrices_converge(name, layout, cli, tmp_path):
    path = DATA / "matrices" / f"{name}.mtx"
    scenario = {
        "system": {"A": str(path), "b": "planted"},
        "layout": layout,
        "clusters": {"count": 3},
        "agents": {"count": 2},
    }
    code, out, _ = cli("run", write(tmp_path / "s.yaml", scenario), "--out", "out", "--json")
    assert (code, strict_json(out)["status"]) == (0, "converged")
    A, b, x = scipy.io.mmread(path).toarray(), load("s.yaml").b, np.loadtxt("out/solution.csv")
    assert np.linalg.norm(A @ x - b) <= 1e-6 * np.linalg.norm(b)
    assert np.linalg.norm(scipy.linalg.lstsq(A, A @ x - b)[0]) <= 2e-5 * np.linalg.norm(x)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["check", "delayed"], "largest stable step"),
        (["examples"], "paper_rows"),
        (["--version"], "duolayer 0."),
        (["compare", "paper_rows", "--methods", "flow,admm"], "state per agent"),
        (["margin", "unstable", "--up-to", "1s"], "no edge"),
        (["margin", "paper_rows", "--set", "method.step=1"], "no margin"),
        (
            ["sweep", "paper_rows", "--vary", "method.step=0.1,0.3", "--processes", "1"],
            "1 converged, 1 diverged",
        ),
    ],
)
def test_each_command_answers_in_plain_text(arguments, said, cli):
    code, out, _ = cli(*arguments)
    assert code == 0
    assert said in out


def test_the_trace_does_not_depend_on_how_many_threads_blas_has(tmp_path):
    scenario = {
        "system": {"A": {"kind": "random", "rows": 400, "columns": 300, "condition": 10}, "b": "planted"},
        "clusters": {"count": 2},
        "agents": {"count": 2},
        "method": "admm",
        "stop": {"steps": 10, "tolerance": 0},
    }
    path, traces = write(tmp_path / "s.yaml", scenario), set()
    for i, (threads, processes) in enumerate([("1", 1), ("2", 1), ("2", 2)]):
        flags = "--out", i, "--processes", processes
        command("run", path, *flags, env=os.environ | {"OPENBLAS_NUM_THREADS": threads}, check=True)
        traces.add((tmp_path / str(i) / "trace.csv").read_bytes())
    assert len(traces) == 1


@pytest.mark.parametrize(
    ("arguments", "code"),
    [(["run", "least_squares", "--set", "stop.steps=5"], 1), (["run", "scalar"], 0), (["run", "nothing"], 2)],
)
def test_a_closed_pipe_changes_neither_the_work_nor_the_exit_code(arguments, code, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *arguments, "--out", "out"], stdout=writer, stderr=writer, timeout=60)
    os.close(writer)
    assert (done.returncode, (tmp_path / "out" / "summary.json").exists()) == (code, code < 2)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
@pytest.mark.parametrize(("stream", "code"), [("stderr", 2), ("stdout", 3)])
def test_a_full_disk_under_the_output_matters_only_for_results(stream, code):
    arguments = ["examples", "nothing"] if stream == "stderr" else ["examples"]
    with open("/dev/full", "w") as full:
        assert subprocess.run([*COMMAND, *arguments], **{stream: full}, timeout=60).returncode == code


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--set", "network.clusters.loss=100%"], "lower `loss`"),
        (["--set", "clusters.graph=net.gml"], "{file: net.gml}"),
        (["--set", "clusters.sizes=[1, 1]"], "--set clusters.sizes=null"),
        (["--dask", "scheduler.jsn"], "neither a file nor HOST:PORT"),
        (["--plugin", ROOT / "examples" / "local_step.py"], "--set method=local_step"),
    ],
)
def test_a_slip_gets_the_remedy_that_fits_it(flags, said, cli):
    assert said in cli("run", "scalar", "--set", "stop.steps=5", *flags)[2]


def test_help_and_completion_load_nothing_heavy():
    probe = "import sys, duolayer.cli; assert not {'numpy', 'pydantic'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", probe]).returncode == 0
    words = {"_DUOLAYER_COMPLETE": "complete_bash", "COMP_WORDS": "duolayer run paper_", "COMP_CWORD": "2"}
    assert command(env=os.environ | words).stdout.split() == ["paper_columns", "paper_rows"]


def test_a_terminal_gets_a_bar_and_many_clusters_need_few_descriptors(tmp_path):
    scenario = {"system": {"A": {"kind": "poisson", "side": 15}, "b": "planted"}, "clusters": {"count": 225}}
    path = write(tmp_path / "s.yaml", scenario | {"agents": {"count": 1}, "stop": {"wall": 1.5}})
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, "run", path, "--json"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (48, 48)),
    ) as runner:
        os.close(theirs)
        screen = b""
        try:
            while data := os.read(ours, 4096):
                screen += data
        except OSError:  # how Linux ends a terminal
            pass
        assert strict_json(runner.stdout.read())["status"] == "limit"
    os.close(ours)
    assert all(each in screen for each in (b"\x1b[", b" V ", b" left"))


@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="this is no git checkout")
def test_it_runs_when_installed_from_a_git_url_by_way_of_a_wheel(tmp_path):
    pip = sys.executable, "-m", "pip", "-q"
    offline = "--no-deps", "--no-index", "--no-build-isolation"
    subprocess.run([*pip, "wheel", *offline, f"git+{ROOT.as_uri()}"], check=True)
    subprocess.run([*pip, "install", *offline, "--target", "site", *tmp_path.glob("*.whl")], check=True)
    # Without `site` the checkout's own editable install is out of sight, and only the libraries are lent.
    paths = {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])}
    for arguments in (
        ["run", "continents", "--set", "stop.tolerance=0.1", "--out", "out"],
        ["report", "out"],
    ):
        done = subprocess.run(
            [sys.executable, "-S", "-m", "duolayer.cli", *arguments], env=os.environ | paths
        )
        assert done.returncode == 0
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize("name", ["", *(each.callback.__name__ for each in app.registered_commands)])
def test_help_shows_no_python_types(name, cli):
    code, text, _ = cli(*name.split(), "--help")
    assert code == 0 and "--help" in text and not re.search(r"<\w|list\[", text)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--set", "method.rho=2", "--set", "method=admm"], "`method.rho` is undone"),
        (["--set", "method=admm", "--set", "method.rho=2"], None),
        (["--retries", "2"], "--retries has no effect"),
        (["--timeout", "5s"], "--timeout has no effect"),
    ],
)
def test_a_flag_that_does_nothing_is_told(flags, said, cli, unrendered):
    warnings = strict_json(cli("run", "scalar", "--set", "stop.steps=1", "--json", *flags)[1])["warnings"]
    assert [said in each for each in warnings] == [True] * bool(said)


def test_an_unstable_run_that_finishes_says_so(cli, unrendered):
    assert re.search("unstable +yes", cli("run", "unstable", "--engine", "compiled")[1])
