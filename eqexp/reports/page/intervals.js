// Each graph's interval from the literature, above the one that eqexp's runs prove.

const hasOwn = (row) => row.own_lb != null;
const gain = (row) =>
  ((row.better_lb ? row.lb - row.literature_lb : 0) +
    (row.better_ub ? row.literature_ub - row.ub : 0)) / (row.ub ?? row.lb);

function drawIntervals(box, rows, chosen, choose) {
  const tried = rows.filter(hasOwn);
  rows = [...(tried.length ? tried : rows)].sort((a, b) => gain(b) - gain(a));
  if (!rows.length) return sayEmpty(box, "No graph matches the filters.");
  const width = Math.max(box.clientWidth - 12, 280);
  const pitch = 28, left = 124, right = width - 144, reach = 2;
  const root = svg("svg", { viewBox: `0 0 ${width} ${rows.length * pitch + 22}` });
  const x = linear(0, reach, left, right);
  const marks = [[1, "best upper"], [0, "0"], [0.5, "half"], [reach, "twice"]];
  for (const [ratio, text] of right - left > 240 ? marks : marks.slice(0, 1)) {
    const ends = { x1: x(ratio), x2: x(ratio), y1: 20, y2: rows.length * pitch + 22 };
    root.append(
      svg("line", { class: "grid", ...ends }),
      svg("text", { x: x(ratio), y: 8, "text-anchor": "middle" }, text),
    );
  }
  rows.forEach((row, index) => {
    const y = 22 + (index + 0.5) * pitch;
    const at = (value) => x(Math.min(reach, value == null ? reach : value / (row.ub ?? row.lb)));
    const bar = (low, high, shift, stroke) =>
      low == null ? null : svg("line", {
        class: "bar", x1: at(low), x2: at(high), y1: y + shift, y2: y + shift, stroke,
        opacity: high == null ? 0.35 : 1,
      });
    const figure = (text, x, style) => svg("text", { x, y, "text-anchor": "end", style }, text);
    const name = row.instance.length > 17 ? `${row.instance.slice(0, 16)}…` : row.instance;
    const group = svg(
      "g", { class: row === chosen ? "row chosen" : "row" },
      svg("title", {}, row.instance),
      svg("rect", { y: y - pitch / 2, width, height: pitch, rx: 4 }),
      svg("text", { class: "name", x: 6, y }, name),
      bar(row.literature_lb, row.literature_ub, -4.5, "var(--literature)"),
      bar(row.own_lb, row.own_ub, 4.5, "var(--own)"),
      figure(interval(row.literature_lb, row.literature_ub), width - 72, ""),
      figure(interval(row.own_lb, row.own_ub), width - 4, "fill:var(--own);font-weight:600"),
    );
    group.onclick = () => choose(row);
    root.append(group);
  });
  box.replaceChildren(root);
}
