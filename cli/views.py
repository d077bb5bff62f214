"""Each command's answer as plain text. No markup is ever interpreted, so users' text stays text."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..results.answers import escapes, name_of, side_by_side
from ..results.points import summed_up
from ..results.tables import figure as _figure
from ..results.text import printable, with_unit
from .output import say

Report = dict[str, Any]


def answer(view: Callable[[Report], Iterator[str]], report: Report, as_json: bool) -> None:
    say(json.dumps(report, indent=2, allow_nan=False) if as_json else printable("\n".join(view(report))))


def _facts(facts: dict[str, Any]) -> Iterator[str]:
    shown = {name: text for name, text in facts.items() if text}
    width = max(map(len, shown))
    return (f"  {name:{width}}  {text}" for name, text in shown.items())


def _table(head: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    cells = [list(head), *([_figure(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *rest in cells:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])


def _method(report: Report) -> str:
    keys = {key: value for key, value in report["method"].items() if key not in ("name", "gains", "scale")}
    if (gains := report["method"].get("gains")) and set(gains.values()) != {1}:
        keys["gains"] = " and ".join(map(_figure, gains.values()))
    settings = [
        f"{key} {_figure(value) if isinstance(value, float) else value}" for key, value in keys.items()
    ]
    text = ", ".join([report["method"]["name"], *settings, *["scaled"] * report["method"]["scale"]])
    tuned = report.get("tuned_from_whole_system")
    return f"{text} ({', '.join(tuned)} chosen from the whole system)" if tuned else text


def _rate(rate: float | None) -> str:
    return "not known" if rate is None else f"{'decay' if rate >= 0 else 'growth'} {abs(rate):.3g}/s"


def run(summary: Report) -> Iterator[str]:
    counts = ("sent", "delivered", "dropped", "in_flight")
    speed = f", {summary['updates'] / summary['wall_s']:,.0f} updates/s" if summary["updates"] else ""
    facts = {
        "cause": summary["cause"],
        "try": summary["remedy"],
        "unstable": "yes: the error grows steadily"
        * (summary["unstable"] and summary["status"] == "finished"),
        "V": summary.get("V_note") or _figure(summary["V"]),
        "residual": _figure(summary["residual"]) + " (least squares)" * summary["least_squares"],
        "disagreement": _figure(summary["disagreement"]),
        "error": " ".join([_figure(summary["error"]), summary.get("error_note", "")]).strip(),
        "rate": f"{_rate(summary['rate'])}; undelayed: {_rate(summary['undelayed_rate'])}",
        "method": _method(summary),
        "messages": ", ".join(f"{summary['messages'][key]:,} {key.replace('_', ' ')}" for key in counts),
    }
    if "true_error" in summary:
        facts["true error"] = f"{_figure(summary['true_error'])}, against the case's own angles"
    if "worst_angle_error_deg" in summary:
        facts["worst angle"] = f"{_figure(summary['worst_angle_error_deg'])} degrees off"
    if summary.get("tracking_since") is not None:
        mean, worst, since = (_figure(summary[f"tracking_{each}"]) for each in ("mean", "worst", "since"))
        facts["rate"] = ""
        facts["tracking"] = f"the error was {mean} on average and {worst} at worst, since {since} s"
    if waiting := summary.get("waiting"):
        spent = f"an agent waited {waiting['mean']:.3g} s on average, {waiting['share']:.0%} of the time"
        facts["rounds"] = f"{summary['rounds']:,} done by all; {spent}"
    if retries := summary.get("retries"):
        facts["retries"] = "; ".join(
            f"from step {each['from_step']:,}, since {each['cause']}" for each in retries
        )
    if pace := summary.get("pace"):
        achieved = f"{pace['period_achieved']:.3g} s achieved of {summary['period']:.3g} s"
        facts["period"] = f"{achieved}; worst lag {pace['worst_lag']:.2g} s"
        if latency := summary["latency"]:
            facts["latency"] = f"{latency['mean']:.2g} s one way on average, {latency['max']:.2g} s at most"
    end = f"after {summary['steps']:,} steps, at t = {_figure(summary['time'])} s"
    yield f"{summary['name']}: {summary['status']} {end}"
    yield from _facts(facts | {"took": f"{summary['wall_s']:.2f} s{speed}", "results": summary["folder"]})


def check(report: Report) -> Iterator[str]:
    def figure(key: str) -> str:
        how = report["bounds"].get(key) or ("estimate" if key in report["estimated"] else "")
        return _figure(report[key]) + (f" ({how})" if how and report[key] is not None else "")

    many = "many solutions" if report["rank"] < report["shape"][1] else "one solution"
    solved = {
        True: "yes" if "rank" in report["bounds"] else f"yes: {many}",
        False: f"no: the least residual is {figure('least_residual')}",
        None: "not known",
    }
    sides = ("unknowns", "rows")[:: 1 if report["layout"] == "rows" else -1]
    rates = {
        "slowest rate": figure("slowest_rate"),
        "fastest rate": figure("fastest_rate"),
        "largest stable step": figure("max_step"),
    }
    stored = "{state:,} numbers of state, {data:,} of A and b, {inbox:,} received, at most"
    yield "{name}: {clusters:,} clusters, {agents:,} agents, layout {layout}".format_map(report)
    yield from _facts(
        {
            "shape": f"{report['shape'][0]:,} × {report['shape'][1]:,}, {report['nonzeros']:,} non-zeros",
            "rank": figure("rank"),
            "condition": figure("condition"),
            "consistent": solved[report["consistency"]],
            "cut": f"{report['cut']:,} {sides[0]} between clusters, "
            f"{report['cut_within_clusters']:,} {sides[1]} between agents",
            "largest share": f"{report['largest_share']:.1%} of the non-zeros in one agent"
            + f"; {report['empty_blocks']:,} have none" * bool(report["empty_blocks"]),
            **{
                key.replace("_", " "): each and _figure(each)
                for key, each in report.items()
                if key[:6] == "bytes_"
            },
            **(rates if report["fastest_rate"] is not None else {}),
            "method": _method(report),
            "expected steps": figure("expected_steps") + ", with no faults" * bool(report["expected_steps"]),
            "an agent stores": stored.format_map(report["stored_per_agent"]),
            "recommended": f"{report['recommended_method']}: {report['recommended_because']}",
            "to try it": " ".join(f"--set {key}={value}" for key, value in report["suggested"].items()),
        }
    )
    yield from (f"warning: {text}" for text in report["warnings"])


def margin(report: Report) -> Iterator[str]:
    where = "both layers" if report["layer"] == "both" else f"the links between {report['layer']}"
    found = "the margin on {where} is {margin:g} s ({margin_steps:,} periods)"
    if report["margin"] is None:
        found = "no edge; stable at every constant delay up to {up_to:g} s on {where}"
    elif report["first_unstable"] == 0:
        found = "no margin on {where}"
    yield f"{report['name']}: {found.format(where=where, **report)}"
    first = report["first_unstable"]
    yield from _facts(
        {
            "unstable at": first and f"{first:g} s",
            "method": _method(report),
            "found by": "the spectrum of the delayed map"
            if report["found_by"] == "spectrum"
            else "long runs",
            "note": " ".join(report["notes"]),
            "results": report["folder"],
        }
    )


def compare(report: Report) -> Iterator[str]:
    yield from _table(*side_by_side(report["rows"]))
    yield from escapes(report["rows"])
    yield from (f"{name_of(row)}: {row['cause']}" for row in report["rows"] if row["cause"])
    yield from report["notes"]
    yield f"results: {report['folder']}"


def sweep(report: Report) -> Iterator[str]:
    rows = report["rows"]
    if len(rows) > len(points := report["points"]) and 0 < len(points) <= 30:
        yield from _table(*summed_up(points, report["durations"]))
    elif 0 < len(rows) <= 30:
        hidden = "residual", "least_squares_residual", "cause", "unstable", "period", "messages"
        head = [key for key in rows[0] if key not in hidden]
        titles = [with_unit(key, report["durations"]) for key in head]
        yield from _table(titles, [[row[key] for key in head] for row in rows])
    counts = ", ".join(f"{count:,} {status}" for status, count in report["counts"].items())
    yield f"{report['name']}: {len(rows):,} of {report['runs']:,} runs done" + f": {counts}" * bool(counts)
    failure = next((row["cause"] for row in rows if row["status"] == "failed"), None)
    kept = report["kept"] and f"{report['kept']:,} runs from before"
    yield from _facts(
        {
            "kept": kept,
            "note": " ".join(report["notes"]),
            "first failure": failure and not report.get("cause", "").endswith(failure) and failure,
            "cause": report.get("cause"),
            "try": report.get("remedy"),
            "table": "each run in sweep.csv, each point in points.csv, and V(t) in curves.csv",
            "results": report["folder"],
        }
    )
