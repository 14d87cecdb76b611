// The Dolan–Moré performance profile of the models.

const PALETTE = ["#3b76f0", "#e07316", "#12a06a", "#c2489f", "#8a63e8", "#0e9bb5", "#a8871a", "#d64545"];

function drawProfile(box, entries) {
  if (!entries.length)
    return sayEmpty(box, "Run two models on one graph to compare them: eqexp run -m model=M1,M2 …");
  const models = [...new Set(entries.map((entry) => entry.model))].sort();
  const longest = Math.max(...models.map((model) => model.length));
  const plot = chart(box, "Performance profile", Math.max(96, 44 + 6.5 * longest));
  const to = 1.5 * entries.reduce((most, entry) => Math.max(most, entry.ratio ?? 1), 2);
  const x = logarithmic(1, to, plot.left, plot.right), y = linear(0, 1, plot.bottom, plot.top);
  plot.axes(
    powerTicks(1, to, to > 200 ? 10 : 2).map((tick) => [x(tick), `${tick}×`]),
    [0, 25, 50, 75, 100].map((percent) => [y(percent / 100), `${percent}%`]),
    "time, relative to the fastest",
  );
  plot.labels(models.map((model, index) => {
    const entered = entries.filter((entry) => entry.model === model);
    const ratios = entered.map((e) => e.ratio).filter((r) => r != null).sort((a, b) => a - b);
    const color = PALETTE[index % PALETTE.length];
    const fastest = ratios.filter((ratio) => ratio <= 1).length;
    const points = ratios.map((ratio, i) => [x(ratio), y((i + 1) / entered.length)]);
    plot.steps([[x(1), y(fastest / entered.length)], ...points.slice(fastest)], color);
    const text = `${model} ${ratios.length}/${entered.length}`;
    return { y: y(ratios.length / entered.length), text, color };
  }));
}
