// The two-layer graph, and the partition of A.

function graphPicture(graph) {
  const S = 480, count = graph.names.length;
  let nearest = 2;
  graph.places.forEach(([x, y], i) => graph.places.slice(0, i).forEach(([u, v]) => { nearest = Math.min(nearest, Math.hypot(x - u, y - v)); }));
  const radius = Math.max(count > 200 ? 1.5 : 7, Math.min(62, 66 * nearest)), reach = S / 2 - radius - 24;
  const centres = graph.places.map(([x, y]) => [S / 2 + reach * x, S / 2 + reach * y]);
  const lines = (edges, at, style) => edges.map(([a, b]) => svg("line", { x1: at[a][0], y1: at[a][1], x2: at[b][0], y2: at[b][1], ...style }));
  // A head just past the middle of each one-way link, so that both show where there are two.
  const heads = ({ edges, directed }, at, size, fill) => directed && edges.map(([a, b]) => {
    const [dx, dy] = [at[b][0] - at[a][0], at[b][1] - at[a][1]];
    const transform = `translate(${at[a][0] + 0.58 * dx} ${at[a][1] + 0.58 * dy}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI}) scale(${size})`;
    return svg("path", { d: "M1 0L-1 0.7V-0.7z", transform, fill });
  });
  const clusters = centres.map(([x, y], i) => {
    const inner = graph.inner[i] ?? { names: [], edges: [] }, size = inner.names.length, shade = colour(i, count);
    const ring = size > 1 ? 0.68 * radius : 0;
    const at = inner.names.map((_, j) => [x + ring * Math.sin((2 * Math.PI * j) / size), y - ring * Math.cos((2 * Math.PI * j) / size)]);
    const dot = Math.max(1, Math.min(5, radius / 5, (2 * radius) / size));
    return [
      svg("circle", { cx: x, cy: y, r: radius, fill: "#fff", stroke: shade, "stroke-width": 1.5 }, svg("title", {}, `cluster ${graph.names[i]}: ${graph.agents[i]} agents`)),
      lines(inner.edges, at, { stroke: shade, opacity: 0.6 }),
      heads(inner, at, dot, shade),
      at.map(([cx, cy], j) => svg("circle", { cx, cy, r: dot, fill: shade }, svg("title", {}, `agent ${inner.names[j]}`))),
    ];
  });
  const names = centres.map(([x, y], i) => count <= 60 && svg("text", { x, y: y + radius + 12, "text-anchor": "middle", stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" }, graph.names[i].slice(0, 24)));
  const label = { viewBox: `0 0 ${S} ${S}`, role: "img", "aria-label": "the two-layer graph" };
  const links = lines(graph.edges, centres, { stroke: "#8a93a1", "stroke-width": 2 });
  // Each link's mean delay, and both if its two ways differ.
  const delays = (graph.delays ?? []).map((ways, i) => {
    const [a, b] = graph.edges[i], text = `${[...new Set(ways.map((each) => Number((each * 1000).toPrecision(3))))].join(" / ")} ms`;
    links[i].append(svg("title", {}, `${graph.names[a]} to ${graph.names[b]}: ${text}`));
    const [x, y] = [0, 1].map((axis) => (centres[a][axis] + centres[b][axis]) / 2);
    const room = Math.hypot(centres[a][0] - centres[b][0], centres[a][1] - centres[b][1]) > 2 * radius + 30;
    return room && links.length <= 60 && svg("text", { x, y: y + 3, "text-anchor": "middle", class: "delay", stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" }, text);
  });
  return svg("svg", label, links, heads(graph, centres, 7, "#8a93a1"), clusters, names, delays);
}

const hasAgentColours = (raster) => /[2-9]/.test(raster.join(""));

function partitionPicture({ raster, sizes, pieces }, [rows, columns], layout) {
  const S = 480, byRows = layout === "rows", total = byRows ? rows : columns, other = byRows ? columns : rows;
  const h = S / raster.length, w = S / raster[0].length;
  // 1 is a non-zero, and a higher digit one of that agent of its cluster.
  const cells = [1, 2, 3, 4, 5, 6, 7].map((digit) => svg("path", {
    d: raster.flatMap((row, i) => [...row.matchAll(new RegExp(`${digit}+`, "g"))].map((run) => `M${run.index * w} ${i * h}h${run[0].length * w}v${h}h${-run[0].length * w}z`)).join(""),
    fill: digit > 1 ? colour(digit - 2, 6) : "#465060",
    opacity: digit > 1 ? 1 : raster.join("").includes("0") ? 0.6 : 0.12,
  }));
  // A block is given along the clusters' side of A, then along the agents'.
  const block = (from, size, start, length, style) => {
    const [a, b] = [[from / total, size / total], [start / other, length / other]].map((pair) => pair.map((each) => each * S));
    const [[y, height], [x, width]] = byRows ? [a, b] : [b, a];
    return svg("rect", { x, y, width, height, ...style });
  };
  const byAgent = hasAgentColours(raster);
  let from = 0;
  const blocks = sizes.map((size, i) => {
    let start = 0;
    from += size;
    return (pieces[i] ?? [other]).map((length) => {
      start += length;
      const shade = byAgent ? "#8a93a1" : colour(i, sizes.length);
      return block(from - size, size, start - length, length, { fill: shade, "fill-opacity": byAgent ? 0.1 * (i % 2) : 0.13, stroke: shade, "stroke-width": sizes.length > 60 ? 0 : 1.2 });
    });
  });
  const label = { viewBox: `-2 -2 ${S + 4} ${S + 4}`, role: "img", "aria-label": "the partition of A" };
  return svg("svg", label, cells, blocks);
}
