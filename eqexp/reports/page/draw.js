// Small helpers for elements and charts. Text only ever enters the page as text nodes.

const byId = (id) => document.getElementById(id);

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) if (child != null) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const sayEmpty = (box, text) => box.replaceChildren(html("p", { class: "empty" }, text));
const interval = (low, high) =>
  low == null && high == null ? "" : low === high ? `${low}` : `${low ?? "?"}–${high ?? "?"}`;
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const colors = (from, to = from) => (from === to ? count(to, "color") : `${from} to ${to} colors`);

const PREFIX = "#graph=";
const link = (row) =>
  html("a", { href: PREFIX + encodeURIComponent(row.instance) }, row.instance);

function drawTiles(box, tiles) {
  box.replaceChildren(...tiles.map(([label, ...value]) =>
    html("div", {}, html("dt", {}, label), html("dd", {}, ...value))));
}

function drawConflicts(box, rows) {
  box.replaceChildren(...rows.flatMap((row) => row.conflicts.map(({ colored_by, p, refuted_by }) =>
    html("li", {}, `CONFLICT on ${row.instance}: ${colored_by} has a coloring with ${colors(p)},` +
      ` which ${refuted_by} rules out. Contradicted bounds are left out below.`))));
  box.hidden = !box.children.length;
}

const linear = (from, to, start, end) => (value) =>
  start + ((end - start) * (value - from)) / (to - from || 1);
const logarithmic = (from, to, start, end) => (value) =>
  linear(Math.log(from), Math.log(to), start, end)(Math.log(Math.max(value, from)));

function wholeTicks(from, to, most) {
  let step = 1;
  for (let i = 0; (to - from) / step > most; i++) step *= [2, 2.5, 2][i % 3];
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => (first + i) * step);
}

function powerTicks(from, to, base) {
  const ticks = [];
  for (let tick = from; tick <= to * 1.001; tick *= base) ticks.push(Number(tick.toPrecision(6)));
  return ticks;
}

// An empty chart as wide as `box`, with room on the right for the labels of its curves.
function chart(box, label, labelRoom) {
  const width = box.clientWidth, height = 230;
  const root = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  box.replaceChildren(root);
  const plot = { root, left: 38, right: width - labelRoom, top: 10, bottom: height - 38 };
  plot.axes = (xTicks, yTicks, caption) => {
    for (const [y, text] of yTicks)
      root.append(
        svg("line", { class: "grid", x1: plot.left, x2: plot.right, y1: y, y2: y }),
        svg("text", { x: plot.left - 8, y, "text-anchor": "end" }, text),
      );
    for (const [x, text] of xTicks)
      root.append(svg("text", { x, y: plot.bottom + 13, "text-anchor": "middle" }, text));
    const x = (plot.left + plot.right) / 2;
    root.append(svg("text", { x, y: height - 6, "text-anchor": "middle" }, caption));
  };
  plot.steps = (points, color) => {
    const d = points.map(([x, y], i) => (i ? `H${x}V${y}` : `M${x} ${y}`)).join("");
    root.append(svg("path", { class: "curve", d: `${d}H${plot.right}`, stroke: color }));
  };
  // Labels at the curves' ends, moved apart where they would overlap.
  plot.labels = (labels) => {
    labels.sort((a, b) => a.y - b.y);
    let floor = 0;
    for (const entry of labels) floor = entry.y = Math.max(entry.y, floor ? floor + 14 : 0);
    const lift = Math.max(0, floor - plot.bottom);
    for (const { y, text, color } of labels)
      root.append(svg("text", { x: plot.right + 8, y: y - lift, style: `fill:${color}` }, text));
  };
  return plot;
}
