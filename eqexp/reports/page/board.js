// The leaderboard, and the filters and choice of graph that drive the charts.

const data = JSON.parse(byId("data").textContent);
const isBetter = (row) => row.better_lb || row.better_ub;
const STATES = {
  any: () => true, tried: hasOwn, better: isBetter,
  certified: (row) => row.lb_certified && row.ub_certified,
  unverified: (row) => row.lb_certified && !row.lb_verified,
  open: (row) => !row.closed, closed: (row) => row.closed,
};
const tick = (isVerified) => isVerified
  ? html("span", { class: "tick", title: "proved" }, "✓")
  : html("span", { class: "tick unverified", title: "proved; eqexp verify has yet to check it here" }, "○");
const bound = (side) => (row) => [
  row[`better_${side}`] ? html("b", { class: "better" }, row[side]) : row[side],
  row[`${side}_certified`] ? tick(side === "ub" || row.lb_verified) : null,
];
const source = (key) => (row) => row[key]?.replace(/^(run [0-9a-f]{8})[0-9a-f]*$/, "$1");
const named = (row) => [
  link(row), row.unchecked ? html("b", { class: "badge unchecked" }, `${row.unchecked} not counted`) : null,
];
const gap = (row) =>
  row.conflict ? html("b", { class: "conflict" }, "CONFLICT")
  : row.closed ? html("span", { class: "closed" }, "closed") : row.gap;
const COLUMNS = [
  ["instance", "Graph", "", named],
  ["n", "Vertices", "number minor", (row) => row.n.toLocaleString("en")],
  ["m", "Edges", "number minor", (row) => row.m.toLocaleString("en")],
  ["lb", "Lower", "number bound", bound("lb")],
  ["ub", "Upper", "number bound", bound("ub")],
  ["gap", "Gap", "number", gap],
  ["own_lb", "Own", "number own", (row) => interval(row.own_lb, row.own_ub)],
  ["literature_lb", "Literature", "number minor", (row) => interval(row.literature_lb, row.literature_ub)],
  ["lb_source", "Lower bound from", "minor source", source("lb_source")],
  ["ub_source", "Upper bound from", "minor source", source("ub_source")],
];
const collator = new Intl.Collator("en", { numeric: true });
const state = { key: "instance", direction: 1, chosen: null };

function visibleRows() {
  const text = byId("search").value.trim().toLowerCase(), suite = byId("suite").value;
  const { key, direction } = state;
  const order = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  return data.leaderboard
    .filter((row) => row.instance.toLowerCase().includes(text))
    .filter((row) => !suite || (suite === "/none" ? !row.suite : row.suites?.includes(suite)))
    .filter(STATES[byId("show").value])
    .sort(({ [key]: a }, { [key]: b }) =>
      a == null || b == null ? (a == null) - (b == null) : direction * order(a, b));
}

function drawTotals(rows) {
  const sum = (list, value) => list.reduce((total, row) => total + value(row), 0);
  const cited = rows.filter((row) => row.literature_lb != null && row.literature_ub != null);
  // The literature's totals compare only when they are over the same graphs.
  const was = (value) =>
    cited.length && cited.length === rows.filter((row) => row.ub != null).length
      ? html("small", {}, `literature ${sum(cited, value)}`) : null;
  const published = (row) => row.literature_ub - row.literature_lb;
  drawTiles(byId("tiles"), [
    ["graphs", rows.length],
    ["closed", sum(rows, (row) => row.closed), was((row) => published(row) === 0)],
    ["summed gap", sum(rows, (row) => row.gap ?? 0), was(published)],
    ["bounds better than the references", sum(rows, (row) => row.better_lb + row.better_ub)],
  ]);
}

function drawHeader() {
  byId("leaderboard").tHead.append(html("tr", {}, COLUMNS.map(([key, heading, style]) => {
    const cell = html("th", { class: style, scope: "col", "data-key": key }, html("button", {}, heading));
    cell.onclick = () => {
      Object.assign(state, { key, direction: state.key === key ? -state.direction : 1 });
      draw();
    };
    return cell;
  })));
}

function drawTable(rows) {
  for (const cell of byId("leaderboard").tHead.rows[0].cells)
    if (cell.dataset.key !== state.key) cell.removeAttribute("aria-sort");
    else cell.setAttribute("aria-sort", state.direction > 0 ? "ascending" : "descending");
  byId("leaderboard").tBodies[0].replaceChildren(...rows.map((row) => {
    const line = html("tr", row === state.chosen ? { class: "chosen" } : {},
      COLUMNS.map(([key, , style, content]) =>
        html("td", { class: style, title: typeof row[key] === "string" ? row[key] : "" }, content(row))));
    line.onclick = ({ target }) => void (target.closest("a") || choose(row));
    return line;
  }));
}

function choose(row) {
  if (hasOwn(row)) state.chosen = row;
  draw();
}

function draw() {
  const rows = visibleRows(), tried = rows.filter(hasOwn);
  const shown = new Set(rows.map((row) => row.fingerprint));
  if (!tried.includes(state.chosen)) state.chosen = [...tried].sort((a, b) => gain(b) - gain(a))[0];
  const { chosen } = state;
  byId("graph").replaceChildren(...tried.map((row) =>
    new Option(row.instance, row.fingerprint, false, row === chosen)));
  byId("graph").hidden = byId("clock").hidden = !chosen;
  drawTotals(rows);
  drawTable(rows);
  drawIntervals(byId("intervals"), rows, chosen, choose);
  drawHistory(byId("history"), chosen, byId("clock").value);
  drawProfile(byId("profile"), data.profiles, shown);
}

const offered = new Set(["all", ...[...byId("suite").options].map((option) => option.value)]);
for (const suite of new Set(data.leaderboard.flatMap((row) => row.suites ?? [])))
  if (!offered.has(suite)) byId("suite").append(new Option(`Suite ${suite}`, suite));
byId("made").append(data.made);
drawConflicts(byId("conflicts"), data.leaderboard);
byId("unchecked-note").hidden = !data.leaderboard.some((row) => row.unchecked);
for (const { source, reference } of data.sources)
  byId("sources").append(html("dt", {}, source), html("dd", {}, reference));
for (const id of ["search", "suite", "show", "clock", "lineup"]) byId(id).oninput = draw;
byId("graph").onchange = ({ target }) =>
  choose(data.leaderboard.find((row) => row.fingerprint === target.value));
drawHeader();
