// Lays the page out.

const section = (title, ...children) => html("section", {}, html("h3", {}, title), children);
// Remedies mark keys and commands with backticks.
const marked = (text) => text.split("`").map((part, i) => (i % 2 ? html("code", {}, part) : part));
const warning = (text) => html("p", { class: "warning" }, marked(text));
const note = (text) => html("p", { class: "note" }, text);
const remark = (text) => note(marked(text));

function table(head, rows) {
  const line = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, show(cell))));
  return html("div", { class: "scroll" }, html("table", {}, line("th", head), rows.map((row) => line("td", row))));
}

function scenarioSection(title, text) {
  return html("section", {}, html("details", {}, html("summary", {}, title), html("pre", {}, text)));
}

function convergence(runs, ceilings) {
  const events = [...new Map(runs.flatMap((run) => run.events).map((each) => [JSON.stringify(each), each])).values()];
  const has = (run, key) => run.curves[key]?.some((value) => value !== null);
  const keys = ["V(t)", "residual", "least-squares residual", "disagreement"].filter((key) => runs.some((run) => has(run, key)));
  const holder = html("div", {}), buttons = keys.map((key) => html("button", {}, key));
  const choose = (key) => {
    const lacking = runs.filter((run) => !has(run, key)).map((run) => run.label);
    const series = runs.filter((run) => has(run, key)).map((run) => ({ label: run.label, time: run.curves.time, value: run.curves[key] }));
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", keys[i] === key));
    holder.replaceChildren(chart(series, events, key, ceilings[key]), lacking.length ? note(`Not measured for ${lacking.join(", ")}.`) : "");
  };
  buttons.forEach((button, i) => button.addEventListener("click", () => choose(keys[i])));
  choose(keys[0]);
  const caveats = runs.flatMap((run) => run.caveats.map((text) => note(`${run.label}: ${text}.`)));
  return section("Convergence", buttons, holder, caveats);
}

function accounts(messages) {
  const layers = [messages.clusters, messages.agents, messages];
  const line = (name, pick) => [name, ...layers.map(pick)];
  const causes = Object.keys(messages.dropped_by).filter((cause) => messages.dropped_by[cause]);
  return table(["", "between clusters", "between agents", "both"], [
    ...["sent", "delivered", "dropped"].map((key) => line(key, (each) => each[key])),
    ...causes.map((cause) => line(`\u2003by ${cause}`, (each) => each.dropped_by[cause])),
    ...["in_flight", "duplicates", "overtaken", "bytes"].map((key) => line(key.replace("_", " "), (each) => each[key])),
    ...["mean", "p99", "max"].map((key) => line(`age of values used, ${key} (s)`, (each) => each.age[key])),
  ]);
}

function runSections(run, alone) {
  const { summary, by_cluster: parts } = run, hasV = summary.V_note === undefined;
  const series = parts.clusters.map((label, i) => ({ label, time: parts.time, value: parts.errors[i] }));
  return [
    !alone && html("h2", {}, run.label),
    summary.cause && warning(`${summary.status}: ${summary.cause}. ${summary.remedy}`),
    summary.warnings.filter((text) => !(summary.cause && text.endsWith(summary.remedy))).map(warning),
    html("div", { class: "pair" },
      section("The two layers", run.graph ? graphPicture(run.graph) : note("The graph is too large to draw."),
        note(`${show(summary.clusters)} clusters, ${show(summary.agents)} agents${run.graph?.inner.length === 0 ? ", too many to draw" : ""}.`
          + (run.graph?.coordinates ? ` North is up${run.graph.coordinates.flat().includes(null) ? ", and a node without coordinates is put near its neighbours" : ""}.` : "")
          + (run.graph?.delays ? " Point at a link for its mean delay." : ""))),
      section("The partition of A", partitionPicture(run.partition, summary.shape, summary.layout),
        note(`${summary.shape.join(" × ")}, by ${summary.layout}${run.partition.reordered ? ", reordered as it was split" : ""}. ` + (hasAgentColours(run.partition.raster)
          ? "A band per cluster; non-zeros have their agent's colour."
          : `A colour per cluster${run.partition.pieces.length ? ", a box per agent" : ""}; non-zeros are grey.`)))),
    section("Each cluster's error", chart(series, run.events, hasV ? "part of V" : "½ ‖x − x̄‖²"),
      series.length < summary.clusters && note(`${series.length} of the ${show(summary.clusters)} clusters, evenly spread.`)),
    section("Messages", accounts(summary.messages)),
    scenarioSection("The resolved scenario", run.scenario),
  ];
}

function sweepSections(sweep, alone) {
  const titles = { time_to_converge: "Outcome", stability: "Stability", tracking: "Tracking" };
  const named = (band) => band.label + (band.diverging ? ` (${band.diverging} of ${band.runs} diverge)` : "");
  const charts = Object.entries(sweep.bands).map(([name, bands]) =>
    chart(bands.map((band) => ({ ...band, label: named(band), time: band.x, value: band.middle })), [], name, sweep.ceilings[name]));
  return [
    !alone && html("h2", {}, `Sweep of ${sweep.name}`),
    sweep.points.count > 0 && section("Each point of the grid", table(sweep.points.head, sweep.points.rows),
      note("A run that did not get to its end counts as never, so a median is missing where half did not. points.csv has quantiles too.")),
    sweep.warnings.map(warning),
    sweep.unshown_warnings > 0 && note(`sweep.json has ${show(sweep.unshown_warnings)} more warnings.`),
    charts.length > 0 && section(`Convergence: ${sweep.caption}`, charts),
    Object.entries(sweep.images).map(([name, data]) => section(titles[name], html("img", { alt: titles[name], src: `data:image/png;base64,${data}` }))),
    section(`${show(sweep.runs)} runs`, table(sweep.head, sweep.rows), sweep.notes.map(remark),
      sweep.rows.length < sweep.runs && note(`The first ${show(sweep.rows.length)}; sweep.csv has all.`)),
    scenarioSection("The scenario that was varied", sweep.scenario),
  ];
}

function studySections(study, alone) {
  return [
    !alone && html("h2", {}, study.title),
    section("Outcome", table(study.head, study.rows), study.notes.map(remark)),
    study.warnings.map(warning),
    study.image && html("section", {}, html("img", { alt: study.title, src: `data:image/png;base64,${study.image}` })),
  ];
}

const { runs, sweeps, studies, outcome, ceilings } = JSON.parse(document.getElementById("data").textContent);
const alone = runs.length + sweeps.length + studies.length === 1;
document.title = alone ? (runs[0]?.label ?? studies[0]?.title ?? `Sweep of ${sweeps[0].name}`) : "duolayer report";
fill(document.querySelector("main"), {}, [
  html("h1", {}, document.title),
  runs.length > 0 && [note(`Made with duolayer ${runs[0].summary.versions.duolayer}.`), section("Outcome", table(outcome.head, outcome.rows), outcome.notes.map(remark)), convergence(runs, ceilings)],
  runs.map((run) => runSections(run, alone)),
  sweeps.map((sweep) => sweepSections(sweep, alone)),
  studies.map((study) => studySections(study, alone)),
]);
