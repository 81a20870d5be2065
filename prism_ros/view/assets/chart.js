// Packets over time, as stacked steps. A series is [[time, bounded, infinite], ...] in time order.

for (const kind of ["bounded", "infinite"]) document.body.style.setProperty(`--${kind}`, STYLE[kind]);

function packetsHeld(robots) {
  return ["bounded", "infinite"].map((kind) => robots.reduce((sum, one) => sum + one[kind].length, 0));
}

/** The index of the last of `entries` whose time, its first element, is not after `time`. */
function lastAt(entries, time) {
  let [low, high] = [0, entries.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (entries[middle][0] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

function drawPacketChart(title, series, [from, to], now) {
  const canvas = byId("chart");
  const { clientWidth: width, clientHeight: height } = canvas;
  const painter = new CanvasPainter(canvas, width, height);
  const peak = series.reduce((most, [, bounded, infinite]) => Math.max(most, bounded + infinite), 0);
  const x = (time) => (width * (time - from)) / (to - from || 1);
  const y = (count) => height - 1 - ((height - 3) * count) / (peak || 1);
  const area = (countOf) => [[x(series[0][0]), y(0)], ...series.flatMap((entry, index) =>
    [entry[0], series[index + 1]?.[0] ?? to].map((time) => [x(time), y(countOf(entry))])), [width, y(0)]];
  painter.shapes([area((entry) => entry[1] + entry[2])], { fill: tint(STYLE.bounded, TINTS.path) });
  painter.shapes([area((entry) => entry[2])], { fill: tint(STYLE.infinite, TINTS.path) });
  painter.shapes([[[0, height - 0.5], [width, height - 0.5]]], { stroke: STYLE.wall });
  painter.shapes([[[x(now), 0], [x(now), height]]], { stroke: STYLE.ink, width: 1.5 });
  const [, bounded, infinite] = series[lastAt(series, now)];
  setText(byId("chart-title"), title);
  setText(byId("bounded-now"), bounded);
  setText(byId("infinite-now"), infinite);
  setText(byId("chart-peak"), `peak ${peak}`);
}
