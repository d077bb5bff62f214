"""The warning that whole periods erase a scenario's differences, against runs with and without them."""

import re

import pytest
from helpers import setup_of, small

from duolayer.scenarios import examples, load, run
from duolayer.scenarios.verdicts import rounding

LINK = {"between": [0, 1]}
TABLE = {"file": "t.csv", "unit": "ms", "round_trip": False, "sites": list("abcd")}


def scenario(given, period="200ms"):
    return small(given | {"network.period": period, "stop": {"steps": 40, "tolerance": 0}})


def alike(one, other, period="200ms"):
    return (run(scenario(one, period)).x == run(scenario(other, period)).x).all()


def clusters(**faults):
    return {"network.clusters": faults}


@pytest.fixture(autouse=True)
def _table(tmp_path):
    (tmp_path / "t.csv").write_text(",a,b,c,d\na,0,1,1,90\nb,1,0,40,1\nc,1,40,0,150\nd,90,1,150,0\n")


@pytest.mark.parametrize(
    ("asked", "flat"),
    [
        ({"network.latency": TABLE}, clusters(delay="90ms")),
        (clusters(delay="1us") | {"network.links": [LINK | {"delay": "100ms"}]}, clusters(delay="1us")),
        (clusters(delay=2.01) | {"network.links": [LINK | {"delay": 2.1}]}, clusters(delay=2.01)),
        (
            clusters(delay=0.1) | {"network.agents.delay": "2ms"},
            clusters(delay=0.1) | {"network.agents.delay": 0.1},
        ),
        (clusters(delay="300ms", jitter="50ms"), clusters(delay="300ms")),
        (clusters(delay={"kind": "uniform", "high": "200ms"}), clusters(delay="100ms")),
        (clusters(delay={"kind": "lognormal", "median": "5ms", "sigma": 0.5}), clusters(delay="5ms")),
        (clusters(rate="1Mbit") | {"network.links": [LINK | {"rate": "10kbit"}]}, clusters(rate="1Mbit")),
        ({"events": [{"at": "210ms", "until": "390ms", "cut": LINK}]}, {}),
    ],
)
def test_it_warns_of_what_is_erased_and_its_period_keeps_that(asked, flat):
    (warning,) = rounding.warnings(setup_of(scenario(asked)))
    period = re.search(r"network.period: (\w+)", warning)[1]
    assert not rounding.warnings(setup_of(scenario(asked, period)))
    assert alike(asked, flat)
    long = {"stop": {"time": 3, "tolerance": 0}, "network.period": period, "method.step": 0.01}
    one, other = (run(small(each | long), engine="compiled").x for each in (asked, flat))
    assert (one != other).any()


@pytest.mark.parametrize(
    ("asked", "flat"),
    [
        (clusters(delay="1us"), {}),
        (clusters(delay=0.1) | {"network.links": [LINK | {"delay": 0.3}]}, clusters(delay=0.1)),
        (clusters(delay="190ms", jitter="50ms"), clusters(delay="190ms")),
        (clusters(delay={"kind": "exponential", "mean": "80ms"}), clusters(delay="80ms")),
        (
            {"network.latency": TABLE, "network.clocks.phase": 1},
            clusters(delay=0.09) | {"network.clocks.phase": 1},
        ),
        ({"events": [{"at": "390ms", "until": "410ms", "cut": LINK}]}, {}),
    ],
)
def test_it_is_silent_where_the_differences_count(asked, flat):
    assert not rounding.warnings(setup_of(scenario(asked)))
    assert not alike(asked, flat)


def test_no_example_is_warned():
    assert [text for name in examples.catalogue() for text in rounding.warnings(setup_of(load(name)))] == []


def test_a_cap_that_cuts_the_table_is_pointed_out():
    for cap, count in (("20ms", 1), ("1s", 0)):
        given = {"network.latency": TABLE} | clusters(
            delay={"kind": "exponential", "mean": "2ms", "max": cap}
        )
        assert sum("delay.max" in each for each in run(scenario(given)).summary["warnings"]) == count
