// Lays the page out.

const section = (title, ...children) => html("section", {}, html("h3", {}, title), children);
// Remedies mark keys and commands with backticks.
const warning = (text) => html("p", { class: "warning" }, text.split("`").map((part, i) => (i % 2 ? html("code", {}, part) : part)));
const note = (text) => html("p", { class: "note" }, text);

function table(head, rows) {
  const line = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, show(cell))));
  return html("div", { class: "scroll" }, html("table", {}, line("th", head), rows.map((row) => line("td", row))));
}

function scenarioSection(title, text) {
  return html("section", {}, html("details", {}, html("summary", {}, title), html("pre", {}, text)));
}

function convergence(runs) {
  const events = [...new Map(runs.flatMap((run) => run.events).map((each) => [JSON.stringify(each), each])).values()];
  const names = { V: "V(t)", residual: "residual", disagreement: "disagreement" };
  const keys = Object.keys(names).filter((key) => runs.some((run) => run.curves[key].some((value) => value !== null)));
  const holder = html("div", {}), buttons = keys.map((key) => html("button", {}, names[key]));
  const choose = (key) => {
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", keys[i] === key));
    holder.replaceChildren(chart(runs.map((run) => ({ label: run.label, time: run.curves.time, value: run.curves[key] })), events, names[key]));
  };
  buttons.forEach((button, i) => button.addEventListener("click", () => choose(keys[i])));
  choose(keys[0]);
  return section("Convergence", buttons, holder);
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
        note(`${show(summary.clusters)} clusters, ${show(summary.agents)} agents.`)),
      section("The partition of A", partitionPicture(run.partition, summary.shape, summary.layout),
        note(`${summary.shape.join(" × ")}, by ${summary.layout}. A colour per cluster${run.partition.pieces.length ? ", a box per agent" : ""}; non-zeros are grey.`))),
    section("Each cluster's error", chart(series, run.events, hasV ? "part of V" : "½ ‖x − x̄‖²"),
      series.length < summary.clusters && note(`${series.length} of the ${show(summary.clusters)} clusters, evenly spread.`)),
    section("Messages", accounts(summary.messages)),
    scenarioSection("The resolved scenario", run.scenario),
  ];
}

function overview(runs) {
  const figures = { status: "status", steps: "steps", time: "time (s)", V: "V", residual: "residual", disagreement: "disagreement", rate: "rate (1/s)", undelayed_rate: "undelayed" };
  const rows = runs.map(({ label, summary }) => [label, summary.method.name, ...Object.keys(figures).map((key) => summary[key])]);
  const fitted = runs.filter(({ summary }) => summary.least_squares).map(({ label }) => label);
  return section("Outcome", table(["run", "method", ...Object.values(figures)], rows),
    fitted.length > 0 && note(`For ${fitted.join(", ")} the residual is the least-squares one, ‖Aᵀr‖ / (‖A‖‖r‖).`));
}

function sweepSections(sweep, alone) {
  const series = sweep.bands.map((band) => ({ ...band, value: band.middle }));
  const titles = { time_to_converge: "Time to converge", stability: "Stability" };
  return [
    !alone && html("h2", {}, `Sweep of ${sweep.name}`),
    series.length > 0 && section(`Convergence: ${sweep.caption}`, chart(series, [], series[0].of === "V" ? "V(t)" : "residual")),
    Object.entries(sweep.images).map(([name, data]) => section(titles[name], html("img", { alt: titles[name], src: `data:image/png;base64,${data}` }))),
    section(`${show(sweep.runs)} runs`, table(sweep.head, sweep.rows),
      sweep.rows.length < sweep.runs && note(`The first ${show(sweep.rows.length)}; sweep.csv has all.`)),
    scenarioSection("The scenario that was varied", sweep.scenario),
  ];
}

const { runs, sweeps } = JSON.parse(document.getElementById("data").textContent);
const alone = runs.length + sweeps.length === 1;
document.title = alone ? (runs[0]?.label ?? `Sweep of ${sweeps[0].name}`) : "duolayer report";
fill(document.querySelector("main"), {}, [
  html("h1", {}, document.title),
  runs.length > 0 && [note(`Made with duolayer ${runs[0].summary.versions.duolayer}.`), overview(runs), convergence(runs)],
  runs.map((run) => runSections(run, alone)),
  sweeps.map((sweep) => sweepSections(sweep, alone)),
]);
