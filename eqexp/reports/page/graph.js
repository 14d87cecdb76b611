// The view of one graph: its size, the evidence for its bounds, its files and its history.

const CERTIFICATES = {
  clique: "a clique", weights: "vertex weights", mycielski: "a Mycielski graph",
  bipartition: "the sides of its components", drat: "a SAT proof", branching: "a search tree over vertices",
  cover: "a search tree over classes", splits: "a branch-and-bound tree", counting: "the forced size of a class",
  join: "the sizes of its joined parts", semidefinite: "a semidefinite matrix",
};
const EVIDENCE = {
  certificate: "proved", solver: "a solver's word", literature: "literature", unchecked: "does not count",
};
const SIDES = { lb: "lower", ub: "upper" };

const badge = (evidence) => html("b", { class: `badge ${evidence}` }, EVIDENCE[evidence] ?? evidence);
const credit = ({ source, run_id, technique }) =>
  run_id && source === `run ${run_id}` ? `${technique}, run ${run_id.slice(0, 8)}` : source;

function fill(id, rows) {
  byId(id).tBodies[0].replaceChildren(...rows.map((cells) =>
    html("tr", {}, cells.map((cell, i) =>
      html("td", { class: byId(id).tHead.rows[0].cells[i].className }, cell)))));
  byId(id).closest("section").hidden = !rows.length;
}

async function save(name, gzip) {
  const bytes = Uint8Array.from(atob(gzip), (character) => character.charCodeAt(0));
  const content = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const href = URL.createObjectURL(await new Response(content).blob());
  html("a", { href, download: name }).click();
}

function download(row, file, label, ending) {
  if (!file.gzip) return html("p", { class: "note" }, `${label}: too large for this page, but in the run's record.`);
  const name = `${row.instance.replace(/[^\p{L}\p{N}.@-]+/gu, "_")}.${ending}`;
  const button = html("button", { class: "download" }, `${label} ↓`);
  button.onclick = () => save(name, file.gzip);
  return button;
}

function drawBound(row, side, grounds, file) {
  const weakest = ["literature", "solver", "certificate"]
    .find((kind) => row[`${side}_grounds`].some((ground) => ground.evidence === kind));
  byId(`${side}-card`).replaceChildren(...[
    html("h2", {}, side === "lb" ? "Lower bound" : "Upper bound"),
    html("p", { class: "figure" }, html("strong", {}, row[side] ?? "none"), weakest && badge(weakest),
      side === "lb" && row.lb_certified && !row.lb_verified ? html("b", { class: "badge unchecked" }, "not checked here") : null,
      row[`better_${side}`] ? html("b", { class: "better" }, "better than the references") : null),
    html("ul", {}, grounds.map((text) => html("li", {}, text))),
    ...file,
  ]);
}

function drawLower(row) {
  const grounds = row.lb_grounds.map((ground) => {
    const claim = `No equitable coloring has ${colors(ground.first, ground.p_to)}`;
    if (ground.evidence === "literature") return `${claim}, according to ${ground.source}.`;
    if (ground.evidence === "solver") return `${claim}, on a solver's word (${credit(ground)}).`;
    const check = ground.verified ? "" : " eqexp verify has yet to check it here.";
    return `${claim}. Proof: ${CERTIFICATES[ground.type] ?? ground.type} (${credit(ground)}).${check}`;
  });
  const file = row.certificate;
  drawBound(row, "lb", grounds.length ? grounds : ["No number of colors is ruled out."], !file ? [] : [
    download(row, file, `Certificate for the bound ${file.value}`, `lb${file.value}.json`),
    html("p", { class: "note" }, "Check it with ", html("code", {}, "eqexp verify FILE"), "."),
  ]);
}

function drawUpper(row) {
  const grounds = row.ub_grounds.map((ground) =>
    ground.evidence === "literature"
      ? `There is an equitable coloring with ${colors(row.ub)}, according to ${ground.source}.`
      : `An equitable coloring with ${colors(row.ub)} is stored (${credit(ground)}).`);
  const file = row.coloring;
  drawBound(row, "ub", grounds.length ? grounds : ["No coloring is known."], !file ? [] : [
    download(row, file, `Coloring with ${colors(file.value)}`, `ub${file.value}.csv`),
    html("p", { class: "note" }, "One line for each vertex, with its color."),
  ]);
}

function drawGraph(row) {
  const density = row.n > 1 ? (2 * row.m) / (row.n * (row.n - 1)) : 0;
  byId("name").textContent = row.instance;
  byId("fingerprint").textContent = row.fingerprint;
  drawTiles(byId("size"), [
    ["vertices", row.n.toLocaleString("en")],
    ["edges", row.m.toLocaleString("en")],
    ["density", density.toLocaleString("en", { maximumSignificantDigits: 2 })],
    [row.closed ? "colors: closed" : "colors: open", interval(row.lb, row.ub)],
  ]);
  drawConflicts(byId("graph-conflicts"), [row]);
  drawLower(row);
  drawUpper(row);
  fill("waiting", row.waiting.map((fact) => [
    `${fact.kind === "colored" ? "A" : "No"} coloring with ${colors(fact.p_from, fact.p_to)}`,
    `run ${fact.run_id.slice(0, 8)}`, badge("unchecked"),
  ]));
  fill("improvements", row.history.map((step) => [
    step.found_at?.slice(0, 10) ?? step.year ?? "undated",
    SIDES[step.side], step.value, credit(step), badge(step.evidence),
  ]));
  const stated = ({ source, year }, side) =>
    row.published.find((p) => p.source === source && p.year === year && p.side === side);
  const cited = data.sources.filter((work) => stated(work, "lower") || stated(work, "upper"));
  fill("published", cited.map((work) => [
    work.year ?? "undated", work.source, stated(work, "lower")?.value, stated(work, "upper")?.value,
    work.reference + (stated(work, "lower")?.basis === "chromatic"
      ? ". Its lower bound is one on the ordinary chromatic number." : ""),
  ]));
  drawHistory(byId("graph-history"), row, "spent");
}

// The name after #graph=, or else the start of a fingerprint.
function addressed() {
  let name = location.hash.slice(PREFIX.length);
  try {
    name = decodeURIComponent(name);
  } catch {
    // A lone % stands for itself.
  }
  const only = (test) => (data.leaderboard.filter(test).length === 1 ? data.leaderboard.find(test) : null);
  const row = only((row) => row.instance === name)
    ?? only((row) => row.instance.toLowerCase() === name.toLowerCase())
    ?? only((row) => name.length >= 6 && row.fingerprint.startsWith(name));
  return { name, row };
}

function route() {
  const { name, row } = location.hash.startsWith(PREFIX) ? addressed() : {};
  byId("overview").hidden = Boolean(row);
  byId("detail").hidden = !row;
  byId("unknown").hidden = name === undefined || Boolean(row);
  byId("unknown").textContent = `This report has no graph “${name}”.`;
  document.title = `${row ? row.instance : "Equitable chromatic number"}: best known bounds`;
  if (row) drawGraph(row);
  else draw();
}

window.onresize = route;
window.onhashchange = () => {
  route();
  if (!byId("detail").hidden) window.scrollTo(0, 0);
};
route();
