"""A Dask cluster on loopback, for runs and for sweeps."""

import socket

import numpy as np
import pytest
from helpers import SMALL, small
from rough import ROUGH, assert_same

from duolayer.scenarios import InputError, Placement, run
from duolayer.studies import sweep

distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.xdist_group("dask")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    scratch = {"local_directory": str(tmp_path_factory.mktemp("dask"))}
    http = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **quiet, **scratch, **http) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_dask_workers_give_the_trace_of_one_process(client):
    assert_same("out", run(ROUGH, "out", dask=client.scheduler.address).summary)


def test_a_client_from_python_with_placement_by_hand(client):
    placement = Placement(assign=[1, 0, 0, 1], interface="127.0.0.1", advertise={"0": "localhost"}, workers=2)
    scenario = small({"stop.steps": 30})
    result = run(scenario, dask=client, placement=placement)
    assert result.summary["placement"] == [1, 0, 0, 1]
    assert (result.x == run(scenario).x).all()
    assert client.status == "running"


def test_a_sweep_takes_its_files_along(client, tmp_path, monkeypatch):
    np.save(tmp_path / "A.npy", small().A.toarray())
    scenario, vary = (
        SMALL | {"system": {"A": "A.npy", "b": "planted"}, "stop.steps": 20},
        {"method.step": [0.05, 0.1]},
    )
    expected = sweep(scenario, vary, engine="agents", processes=1)["rows"]
    monkeypatch.setattr(
        "duolayer.remote.on_dask.wait_for_workers", lambda *_: [(tmp_path / "A.npy").unlink(True)]
    )
    assert sweep(scenario, vary, engine="agents", dask=client)["rows"] == expected


def test_another_release_on_a_worker_is_explained(client, monkeypatch):
    monkeypatch.setattr("duolayer.remote.on_dask.release", lambda: "0.0.0")
    summary = run(small(), dask=client).summary
    assert summary["status"] == "failed"
    assert "the runner has 0.0.0" in summary["cause"]


def test_an_unknown_interface_is_explained(client):
    with pytest.raises(InputError, match="nowhere0"):
        run(small(), dask=client, placement=Placement(interface="nowhere0"))


def test_a_missing_scheduler_is_explained():
    with socket.socket() as closed, pytest.raises(InputError, match="dask scheduler"):
        closed.bind(("127.0.0.1", 0))
        run(small(), dask=f"tcp://127.0.0.1:{closed.getsockname()[1]}", placement=Placement(timeout=0.5))
