// Element helpers, and a zoomable chart with a log axis. Strings only ever become text nodes.
"use strict";
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"];
const DASHES = ["none", "7 3", "9 3 2 3", "2 3"];
const EVENT_COLOURS = { partition: "#E69F00", cut: "#CC79A7", crash: "#D55E00", flap: "#999999", schedule: "#56B4E9" };

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
// The namespace is read off an element, so that the page names no address at all.
const SVG = new DOMParser().parseFromString("<svg/>", "text/html").body.firstChild.namespaceURI;
const svg = (tag, attributes, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);

function show(value) {
  if (value === null || value === undefined) return "–";
  if (typeof value !== "number") return String(value);
  if (Number.isInteger(value) && Math.abs(value) < 1e15) return value.toLocaleString("en");
  return Math.abs(value) < 1e-3 || Math.abs(value) >= 1e6 ? value.toExponential(2) : String(+value.toPrecision(4));
}

function colour(i, count) {
  return count <= COLOURS.length ? COLOURS[i] : `hsl(${(210 + (360 * i) / count) % 360} 60% 45%)`;
}

function ticks(low, high, least) {
  const rough = (high - low) / 8, power = 10 ** Math.floor(Math.log10(rough));
  const gap = Math.max(least, [1, 2, 5, 10].find((each) => each * power >= rough) * power), found = [];
  for (let i = Math.ceil(low / gap); i * gap <= high && found.length < 20; i++) found.push(+(i * gap).toPrecision(12));
  return found;
}

// The index of the first time that is not before t.
function locate(times, t) {
  let low = 0, high = times.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < t) low = middle + 1; else high = middle;
  }
  return low;
}

// Each series is {label, time, value}, and may have a band from `low` to `high`, and `marks`: the numbers of its
// colour and of its dashes. The axis ends at the `ceiling`, if there is one.
function chart(series, events, name, ceiling) {
  const marked = series.every((each) => each.marks?.length);
  const shade = (s) => (marked ? COLOURS[series[s].marks[0][0]] : colour(s, series.length));
  const pen = (s) => ({ fill: "none", stroke: shade(s), "stroke-width": 1.6, "stroke-dasharray": DASHES[marked ? series[s].marks[1][0] : 0] });
  const W = 1000, H = 380, left = 62, right = W - 16, top = 10, bottom = H - 40;
  const whole = [0, Math.max(0, ...series.map((each) => each.time.at(-1))) || 1];
  const plot = svg("svg", { viewBox: `0 0 ${W} ${H}`, class: "chart", role: "img", "aria-label": `${name} against time` });
  const legend = html("div", { class: "legend" });
  const brush = svg("rect", { y: top, height: bottom - top, width: 0, fill: "#0072B2", opacity: 0.15 });
  let view = whole, pressed = null;
  const X = (t) => left + ((t - view[0]) / (view[1] - view[0])) * (right - left);
  const timeAt = (event) => {
    const box = plot.getBoundingClientRect(), share = (((event.clientX - box.left) / box.width) * W - left) / (right - left);
    return view[0] + Math.min(1, Math.max(0, share)) * (view[1] - view[0]);
  };

  function describe(t) {
    const kinds = [...new Map(events.map((each) => [each.label ?? each.kind, each.kind]))];
    const entry = (ground, text) => html("span", {}, html("i", { style: `background:${ground}` }), text);
    const reading = (each) => (t === null || t > each.time.at(-1) ? "" : `: ${show(each.value[locate(each.time, t)])}`);
    legend.replaceChildren(
      ...series.map((each, s) => html("span", {}, svg("svg", { class: "pen", viewBox: "0 0 28 8" }, svg("path", { d: "M0 4H28", ...pen(s) })), each.label + reading(each))),
      ...kinds.map(([label, kind]) => entry(`${EVENT_COLOURS[kind]}55;height:12px`, label)),
      t === null ? "" : `t = ${show(t)} s`,
    );
  }

  function draw() {
    const seen = series.map((each) => {
      const first = Math.max(0, locate(each.time, view[0]) - 1);
      return Array.from({ length: locate(each.time, view[1]) - first + 1 }, (_, i) => first + i);
    });
    let low = Infinity, high = -Infinity;
    series.forEach((each, s) => {
      for (const value of seen[s].flatMap((i) => [each.value[i], each.low?.[i], each.high?.[i]])) {
        if (value > 0) [low, high] = [Math.min(low, Math.log10(value)), Math.max(high, Math.log10(Math.min(value, ceiling ?? value)))];
      }
    });
    [low, high] = low > high ? [-1, 1] : [Math.floor(low), Math.max(Math.ceil(high), Math.floor(low) + 1)];
    const Y = (power) => bottom - ((power - low) / (high - low)) * (bottom - top);
    // A zero lies on the lower edge.
    const points = (each, key, at) =>
      at.filter((i) => each[key][i] !== null).map((i) => `${X(each.time[i]).toFixed(1)},${Math.min(Y(Math.log10(each[key][i])), bottom).toFixed(1)}`).join(" ");
    const shading = events.map((each) => {
      const [from, to] = [each.at, each.until ?? whole[1]].map((t) => Math.min(right, Math.max(left, X(t))));
      return svg("rect", { x: from, width: Math.max(to - from, 0), y: top, height: bottom - top, fill: EVENT_COLOURS[each.kind], opacity: 0.2 });
    });
    const curves = series.map((each, s) => [
      each.low && svg("polygon", { points: `${points(each, "low", seen[s])} ${points(each, "high", [...seen[s]].reverse())}`, fill: shade(s), opacity: 0.2 }),
      svg("polyline", { points: points(each, "value", seen[s]), ...pen(s) }),
      each.time.length === 1 && each.value[0] > 0 && svg("circle", { cx: X(0), cy: Y(Math.log10(each.value[0])), r: 5, fill: shade(s) }),
    ]);
    const area = `${left} ${top} ${right - left} ${bottom - top}`;
    plot.replaceChildren();
    fill(plot, { "data-view": view.join(" ") }, [
      ticks(low, high, 1).map((power) => [
        svg("line", { x1: left, x2: right, y1: Y(power), y2: Y(power), stroke: "#e6e8ec" }),
        svg("text", { x: left - 6, y: Y(power) + 4, "text-anchor": "end" }, `1e${power}`),
      ]),
      ticks(...view, 0).map((t) => [
        svg("line", { x1: X(t), x2: X(t), y1: top, y2: bottom, stroke: "#e6e8ec" }),
        svg("text", { x: X(t), y: bottom + 16, "text-anchor": "middle" }, String(t)),
      ]),
      svg("text", { x: (left + right) / 2, y: H - 4, "text-anchor": "middle" }, "time (s)"),
      svg("text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, name),
      svg("svg", { x: left, y: top, width: right - left, height: bottom - top, viewBox: area }, shading, curves),
      brush,
    ]);
  }

  plot.addEventListener("pointerdown", (event) => { pressed = timeAt(event); });
  plot.addEventListener("pointermove", (event) => {
    const t = timeAt(event);
    describe(t);
    if (pressed !== null) fill(brush, { x: X(Math.min(pressed, t)), width: Math.abs(X(t) - X(pressed)) }, []);
  });
  plot.addEventListener("pointerleave", () => describe(null));
  window.addEventListener("pointerup", (event) => {
    if (pressed === null) return;
    const span = [pressed, timeAt(event)].sort((a, b) => a - b);
    pressed = null;
    brush.setAttribute("width", 0);
    if (X(span[1]) - X(span[0]) > 4 && span[1] - span[0] > 1e-9) { view = span; draw(); }
  });
  plot.addEventListener("dblclick", () => { view = whole; draw(); });
  draw();
  describe(null);
  return html("div", {}, plot, legend, html("p", { class: "note" }, ceiling && "What diverges is cut off. ", "Drag across the chart to zoom in; double-click to zoom out."));
}
