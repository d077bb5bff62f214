"""Each fault against its definition, measured on the messages of real runs."""

import numpy as np
import pytest
from helpers import DATA, needs_data, setup_of, small
from scipy import stats
from wiretap import tapped

from duolayer.scenarios import run
from duolayer.transport import draws
from duolayer.transport.faults import delay as draw

MS = 10**6
UNIFORM = {"kind": "uniform", "high": "45ms"}


def links_under(faults, steps=500, **more):
    """An array of (seq, sent, arrival) for each of 16 links."""
    network = {"period": "10ms", "clusters": faults, "agents": faults}
    result, log = tapped(small({"network": network, "stop": {"steps": steps, "tolerance": 0}} | more))
    return result.summary["messages"], {link: np.array(rows) for link, rows in log.items()}


def delays_under(faults):
    _, sent, arrival = np.concatenate(list(links_under(faults)[1].values())).T
    return (arrival - sent)[arrival >= 0] / MS


@pytest.mark.parametrize(
    ("faults", "law"),
    [
        ({"delay": {"kind": "uniform", "low": "5ms", "high": "25ms"}}, stats.uniform(5, 20)),
        ({"delay": "30ms", "jitter": "10ms"}, stats.uniform(20, 20)),
        ({"delay": {"kind": "normal", "mean": "50ms", "std": "8ms"}}, stats.norm(50, 8)),
        ({"delay": {"kind": "exponential", "mean": "12ms", "offset": "3ms"}}, stats.expon(3, 12)),
        ({"delay": {"kind": "lognormal", "median": "9ms", "sigma": 0.7}}, stats.lognorm(0.7, scale=9)),
        ({"delay": {"kind": "pareto", "scale": "4ms", "shape": 1.5}}, stats.pareto(1.5, scale=4)),
    ],
)
def test_delivered_delays_follow_their_law(faults, law):
    assert stats.kstest(delays_under(faults | {"loss": 0.2}), law.cdf).pvalue > 0.001


def test_a_normal_delay_is_cut_at_zero_and_any_at_its_max():
    delays, law = (
        delays_under({"delay": {"kind": "normal", "mean": "5ms", "std": "10ms", "max": "20ms"}}),
        stats.norm(5, 10),
    )
    assert (delays.min(), delays.max()) == (0, 20)
    assert stats.binomtest((delays == 0).sum(), len(delays), law.cdf(0)).pvalue > 0.001
    assert stats.binomtest((delays == 20).sum(), len(delays), law.sf(20)).pvalue > 0.001


def test_sampled_delays_come_evenly_from_the_file(samples):
    values, counts = np.unique(
        delays_under({"delay": {"kind": "samples", "file": samples, "unit": "ms"}}), return_counts=True
    )
    assert values.tolist() == [0, 10, 20, 35]
    assert stats.chisquare(counts, counts.sum() * np.array([1, 2, 1, 1]) / 5).pvalue > 0.001


def test_independent_loss_has_its_rate_and_no_memory_in_time_or_across_links():
    lost = np.array([rows[:, 2] < 0 for rows in links_under({"loss": "30%"})[1].values()])
    for sample in (lost, lost[:, 1:][lost[:, :-1]], lost[1:][lost[:-1]]):
        assert stats.binomtest(sample.sum(), sample.size, 0.3).pvalue > 0.001


def test_bursts_start_and_end_with_their_chances():
    links = links_under({"loss": {"kind": "gilbert_elliott", "p": 0.05, "r": 0.25}})[1]
    lost = np.array([rows[:, 2] < 0 for rows in links.values()])
    for after, chance in ((lost[:, 1:][~lost[:, :-1]], 0.05), (~lost[:, 1:][lost[:, :-1]], 0.25)):
        assert stats.binomtest(after.sum(), after.size, chance).pvalue > 0.001
    messages, _ = links_under(
        {"loss": {"kind": "gilbert_elliott", "p": 0.2, "r": 0.6, "good": 0.1, "bad": 0.5}}
    )
    assert messages["dropped"] / messages["sent"] == pytest.approx(0.75 * 0.1 + 0.25 * 0.5, abs=0.02)


def test_duplicates_are_counted_and_change_nothing():
    settings = {"stop": {"steps": 500, "tolerance": 0}, "network.clusters.delay": 0.5}
    plain, doubled = run(small(settings)), run(small(settings | {"network.clusters.duplicate": 0.25}))
    messages = doubled.summary["messages"]["clusters"]
    assert stats.binomtest(messages["duplicates"], 4000, 0.25).pvalue > 0.001
    assert messages["sent"] == 4000 + messages["duplicates"]
    assert (doubled.x == plain.x).all()


def test_ordered_links_hold_messages_back_instead_of_overtaking():
    (free, before), (ordered, after) = (
        links_under({"delay": UNIFORM, "ordered": each}, 100) for each in (False, True)
    )
    assert free["overtaken"] > 0 == ordered["overtaken"]
    for link, rows in before.items():
        assert (after[link][:, 2] == np.maximum.accumulate(rows[:, 2])).all()


def test_a_rate_limit_spaces_messages_and_its_queue_overflows():
    # 8 numbers of 64 bits between clusters take 25 ms at this rate, and one is offered every 10 ms.
    messages, links = links_under({"rate": 20_480, "limit": 4, "delay": "1ms"}, 200)
    _, sent, arrival = links[0, 1][links[0, 1][:, 2] >= 0].T
    assert (arrival == MS + 25 * MS * np.arange(1, len(arrival) + 1)).all()
    assert (arrival - sent).max() == 101 * MS
    assert messages["clusters"]["dropped_by"]["queue"] == 8 * (200 - len(arrival)) > 0


def test_quantised_payloads_are_rounded_and_saturate():
    scenario = {
        "system": {"A": [[0.0], [0.0]], "b": [0, 0]},
        "clusters": {"count": 2},
        "agents": {"count": 1},
        "initial": {"x": [0.26, 90]},
        "method.step": 0.5,
        "network": {"clusters": {"quantise": {"step": 0.25, "bits": 4}}},
        "stop": {"steps": 1, "tolerance": 0},
    }
    result = run(scenario)
    assert result.x.tolist() == [(0.26 + 7 * 0.25) / 2, (90 + 0.25) / 2]
    assert result.summary["messages"]["bytes"] == 2


def test_changing_one_link_leaves_the_draws_of_all_others():
    faults = {"delay": UNIFORM, "loss": 0.2}
    _, before = links_under(faults, 60)
    _, after = links_under(
        faults, 60, **{"network.links": [{"from": 1, "to": 2, "loss": 0.7, "duplicate": 0.1}]}
    )
    assert [link for link in before if (before[link] != after[link]).any()] == [(1, 2)]
    _, reseeded = links_under(faults, 60, seed=1)
    assert all((before[link] != reseeded[link]).any() for link in before)


def test_accounts_are_those_of_the_log():
    messages, links = links_under(
        {"delay": {"kind": "pareto", "scale": "8ms", "shape": 1.1}, "loss": 0.3}, 300
    )
    end, ticks = 3000 * MS, np.arange(300) * 10 * MS
    for layer, readers, size in (("clusters", 2, 64), ("agents", 1, 16)):
        own = [rows for link, rows in links.items() if (link[0] < 4) == (layer == "clusters")]
        arrivals, overtaken, ages = np.concatenate(own)[:, 2], 0, []
        for _, sent, arrival in (rows[rows[:, 2] >= 0].T for rows in own):
            overtaken += sum(each <= end and (arrival[i:] < each).any() for i, each in enumerate(arrival))
            ages += [now - sent[arrival <= now].max(initial=0) for now in ticks] * readers
        found = messages[layer]
        assert found["sent"] == len(arrivals) == found["delivered"] + found["dropped"] + found["in_flight"]
        assert (found["dropped_by"]["loss"], found["in_flight"]) == (
            (arrivals < 0).sum(),
            (arrivals > end).sum(),
        )
        assert (found["overtaken"], found["bytes"]) == (overtaken, size * len(arrivals))
        expected = {
            "mean": np.mean(ages),
            "p99": np.quantile(ages, 0.99, method="inverted_cdf"),
            "max": max(ages),
        }
        assert found["age"] == pytest.approx({name: value / 1e9 for name, value in expected.items()})


@pytest.mark.parametrize("lag", [127, 128, 1000, 10**6])
def test_long_ages_keep_their_percentile(lag):
    from duolayer.transport import ledger

    row = np.zeros(ledger.WIDTH, np.int64)
    ledger.record_age(row, lag * 1000, 1000, 1000)
    ledger.record_age(row, 10**12, 1, 1000)
    assert ledger.statement(row, 0, 0, 1000)["age"]["p99"] == pytest.approx(lag * 1e-6, rel=0.008)


@needs_data
def test_a_latency_table_sets_each_direction():
    sites = ["af-south-1", "ap-east-1", "us-east-1", "eu-west-1"]
    table = {"file": DATA / "latency" / "aws_rtt_ms.csv", "unit": "ms", "round_trip": True, "sites": sites}
    _, links = links_under({"delay": "1ms"}, 1, **{"network.latency": table})
    assert (links[0, 1][0, 2], links[1, 0][0, 2]) == (MS + 382_868_000 // 2, MS + 382_873_000 // 2)


@pytest.mark.parametrize(
    "cuts", [{}, {"max": "12ms"}, {"offset": "7ms", "max": "30ms"}, {"offset": 1, "max": "1ms"}]
)
@pytest.mark.parametrize(
    ("delay", "law"),
    [
        ({"kind": "uniform", "low": "5ms", "high": "45ms"}, stats.uniform(5, 40)),
        ({"kind": "normal", "mean": "2ms", "std": "20ms"}, stats.norm(2, 20)),
        ({"kind": "normal", "mean": "50ms", "std": "20ms"}, stats.norm(50, 20)),
        ({"kind": "exponential", "mean": "20ms"}, stats.expon(0, 20)),
        ({"kind": "lognormal", "median": "10ms", "sigma": 1.5}, stats.lognorm(1.5, 0, 10)),
        ({"kind": "lognormal", "median": "10ms", "sigma": 10, "max": 5}, stats.lognorm(10, 0, 10)),
        ({"kind": "pareto", "scale": "10ms", "shape": 2.5}, stats.pareto(2.5, 0, 10)),
        ({"kind": "pareto", "scale": "10ms", "shape": 1, "max": 10}, stats.pareto(1, 0, 10)),
        ({"kind": "pareto", "scale": "20ms", "shape": 0.3, "max": 10}, stats.pareto(0.3, 0, 20)),
    ],
)
def test_the_mean_delay_is_the_integral_of_its_tail(delay, law, cuts):
    setup = setup_of(small({"network.clusters.delay": delay | cuts, "network.agents.delay": delay | cuts}))
    (profile,) = setup.plan.conditions.profile_list
    time = np.append(0, np.geomspace(1e-4, min(profile.cap / MS, 1e8), 100_000))
    tail = law.sf(time - profile.offset / MS)
    assert setup.timing.delays[0, 1] / MS == pytest.approx(
        np.diff(time) @ (tail[1:] + tail[:-1]) / 2, rel=1e-4
    )


def test_the_mean_delay_is_that_of_the_draws(samples):
    for given in (
        {"delay": "2ms", "jitter": "30ms"},
        {"delay": {"kind": "samples", "file": str(samples), "unit": "ms", "offset": "5ms", "max": "20ms"}},
        {"delay": {"kind": "constant", "value": "9ms", "offset": "5ms", "max": "12ms"}},
        {"delay": {"kind": "normal", "mean": "9ms", "std": 0}},
        {"delay": {"kind": "exponential", "mean": 0, "offset": "1ms"}},
    ):
        setup = setup_of(small({"network": {"clusters": given, "agents": given}}))
        conditions, many = setup.plan.conditions, np.arange(400_000)
        drawn = draw(conditions.profile_list[0], conditions.samples, draws.keys(1), many, draws.DELAY)
        assert setup.timing.delays[0, 1] == pytest.approx(drawn.mean(), rel=0.01)
