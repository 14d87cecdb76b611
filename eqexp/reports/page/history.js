// One graph's own bounds as they improved, beside the literature's.

function computingTime(events, plot) {
  const spent = events.map((event) => Math.max(event.spent, 0.001));
  const from = 10 ** Math.floor(Math.log10(Math.min(...spent)));
  const to = Math.max(from * 10, Math.max(...spent) * 1.5);
  const x = logarithmic(from, to, plot.left, plot.right);
  let latest = 0; // parallel runs may find things out of order
  return {
    places: spent.map((seconds) => x((latest = Math.max(latest, seconds)))),
    ticks: powerTicks(from, to, 10).map((tick) => [x(tick), tick.toLocaleString("en")]),
    caption: "seconds spent on this graph",
  };
}

function calendarTime(events, plot) {
  const times = events.map((event) => Date.parse(event.found_at));
  const from = times[0], to = from + Math.max(3000, (times.at(-1) - from) * 1.1);
  const x = linear(from, to, plot.left, plot.right);
  const [start, end] = to - from > 4 * 864e5 ? [0, 10] : to - from > 36e5 ? [5, 16] : [11, 19];
  const label = (time) => new Date(time).toISOString().slice(start, end).replace("T", " ");
  return {
    places: times.map(x),
    ticks: [0, 1, 2, 3].map((i) => from + (i * (to - from)) / 3).map((t) => [x(t), label(t)]),
    caption: `UTC, from ${new Date(from).toISOString().slice(0, 10)}`,
  };
}

function drawHistory(box, row, clock) {
  const events = row?.progress ?? [];
  if (!events.length) return sayEmpty(box, "No run has proved a bound here yet.");
  const plot = chart(box, `Bounds on ${row.instance} over time`, 96);
  const time = (clock === "date" ? calendarTime : computingTime)(events, plot);
  const published = [...new Set([row.literature_lb, row.literature_ub])].filter((v) => v != null);
  const values = [...events.map((event) => event.value), ...published];
  const low = Math.min(...values), high = Math.max(...values), margin = 0.5 + (high - low) / 20;
  const y = linear(low - margin, high + margin, plot.bottom, plot.top);
  const yTicks = wholeTicks(Math.max(0, low - margin), high + margin, 6);
  plot.axes(time.ticks, yTicks.map((tick) => [y(tick), tick]), time.caption);

  const labels = published.map((value) => {
    plot.root.append(svg("line", {
      x1: plot.left, x2: plot.right, y1: y(value), y2: y(value),
      stroke: "var(--soft)", "stroke-dasharray": "4 4",
    }));
    return { y: y(value), text: `literature ${value}`, color: "var(--soft)" };
  });
  for (const [side, name, color] of [["ub", "upper", "var(--upper)"], ["lb", "lower", "var(--own)"]]) {
    const found = events.map((event, i) => ({ ...event, x: time.places[i] }))
      .filter((event) => event.side === side);
    if (!found.length) continue;
    plot.steps(found.map((event) => [event.x, y(event.value)]), color);
    for (const { x, value, technique, run_id } of found)
      plot.root.append(svg("circle", { cx: x, cy: y(value), r: 3, fill: color },
        svg("title", {}, `${name} bound ${value}: ${technique}, run ${run_id}`)));
    labels.push({ y: y(found.at(-1).value), text: `${name} ${found.at(-1).value}`, color });
  }
  plot.labels(labels);
}
