// The Dolan–Moré performance profile of the models. Its ratios come with the page.

const PALETTE = ["#3b76f0", "#e07316", "#12a06a", "#c2489f", "#8a63e8", "#0e9bb5", "#a8871a", "#d64545"];

function drawProfile(box, profiles, shown) {
  const choices = (profiles ?? []).filter(({ graphs }) => graphs.some((graph) => shown.has(graph)));
  const menu = byId("lineup"), chosen = choices.find(({ name }) => name === menu.value) ?? choices[0];
  menu.replaceChildren(...choices.map(({ name }) => new Option(name, name, false, name === chosen.name)));
  menu.hidden = choices.length < 2;
  byId("profile-scope").textContent = "";
  if (!profiles) return sayEmpty(box, "Some runs are not checked yet. Run eqexp verify, and make the report again.");
  if (!chosen) return sayEmpty(box, "Run two models on one graph to compare them: eqexp run -m model=M1,M2 …");

  const kept = (items) => items.filter((_, i) => shown.has(chosen.graphs[i]));
  const contests = kept(chosen.graphs);
  byId("profile-scope").textContent = [
    `All curves are over the same ${count(contests.length, "contest")} on` +
      ` ${count(new Set(contests).size, "graph")}, from ${chosen.shipped ? "the shipped runs" : "your runs"}.`,
    ...chosen.notes,
  ].join(" ");
  drawCurves(box, chosen.axis, chosen.curves.map(([model, ratios]) => [model, kept(ratios)]));
}

// A ratio is null where the model never had the best bound.
function drawCurves(box, axis, curves) {
  const longest = Math.max(...curves.map(([model]) => model.length));
  const plot = chart(box, "Performance profile", Math.max(96, 44 + 6.5 * longest));
  const to = 1.5 * curves.flatMap(([, all]) => all).reduce((most, ratio) => Math.max(most, ratio ?? 1), 2);
  const x = logarithmic(1, to, plot.left, plot.right), y = linear(0, 1, plot.bottom, plot.top);
  plot.axes(
    powerTicks(1, to, to > 200 ? 10 : 2).map((tick) => [x(tick), `${tick}×`]),
    [0, 25, 50, 75, 100].map((percent) => [y(percent / 100), `${percent}%`]),
    axis,
  );
  plot.labels(curves.map(([model, all], index) => {
    const ratios = all.filter((ratio) => ratio != null).sort((a, b) => a - b);
    const color = PALETTE[index % PALETTE.length];
    const fastest = ratios.filter((ratio) => ratio <= 1).length;
    const points = ratios.map((ratio, i) => [x(ratio), y((i + 1) / all.length)]);
    plot.steps([[x(1), y(fastest / all.length)], ...points.slice(fastest)], color);
    return { y: y(ratios.length / all.length), text: `${model} ${ratios.length}/${all.length}`, color };
  }));
}
