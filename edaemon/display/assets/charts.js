// Time charts on uPlot, for the status page and a replay's report. Text only ever goes in as text.
"use strict";

// Neighbours differ in hatching as well as in hue. plots.py has the same.
const COLOURS = [
  "#77aadd", "#ee8866", "#44bb99", "#eedd88", "#aa4499", "#99ddff", "#cc6677", "#bbcc33", "#ffaabb", "#999933",
  "#8877cc", "#bbbbbb",
];
const LINES = [["--ink", []], ["--accent", [7, 4]], ["--bad", [2, 3]]];
const LABEL_HEIGHT = 16;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
const UTC = { name: "UTC", offsets: [[0, 0]] };
// A zone is as clock.py gives it. Its clock's time is counted as if that were UTC.
const offsetAt = (seconds, { offsets }) => (offsets.findLast(([from]) => from <= seconds) ?? offsets[0])[1];
const onClock = (seconds, zone) => seconds + offsetAt(seconds, zone);
const dateTime = (seconds, zone) => new Date(onClock(seconds, zone) * 1000).toISOString().slice(0, 19).replace("T", " ");
const clockTime = (seconds, zone) => dateTime(seconds, zone).slice(11);
const formats = new Map();

// About `digits` significant digits, but never fewer than the whole part has.
function figure(value, digits = 4) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value) < 1e-7 ? 1 : Math.floor(Math.log10(Math.abs(value))) + 1;
  const decimals = Math.min(Math.max(digits - size, 0), 6);
  if (!formats.has(decimals)) {
    formats.set(decimals, new Intl.NumberFormat("en-US", { maximumFractionDigits: decimals, signDisplay: "negative" }));
  }
  return formats.get(decimals).format(value);
}

function hatching(index, scale) {
  const tile = document.createElement("canvas"), pen = tile.getContext("2d"), size = Math.round(8 * scale);
  tile.width = tile.height = size;
  pen.fillStyle = COLOURS[index % COLOURS.length];
  pen.fillRect(0, 0, size, size);
  pen.strokeStyle = pen.fillStyle = "#0004";
  pen.lineWidth = scale;
  if (index % 4 === 2) pen.fillRect(size / 2, size / 2, 2 * scale, 2 * scale);
  if (index % 2) {
    const [from, to] = index % 4 === 1 ? [size, 0] : [0, size];
    pen.moveTo(0, from);
    pen.lineTo(size, to);
    pen.stroke();
  }
  return pen.createPattern(tile, "repeat");
}

function swatch(index, isBand) {
  const canvas = Object.assign(element("canvas"), { width: 22, height: 13 }), pen = canvas.getContext("2d");
  if (isBand) {
    pen.fillStyle = hatching(index, 1);
    pen.fillRect(0, 0, 22, 13);
  } else {
    pen.strokeStyle = themed(LINES[index][0]);
    pen.lineWidth = 2;
    pen.setLineDash(LINES[index][1]);
    pen.moveTo(0, 7);
    pen.lineTo(22, 7);
    pen.stroke();
  }
  return canvas;
}

// Running totals, above zero or below it, with the outermost first so that each covers the one before.
function stacked(bands, side) {
  let totals = [];
  return bands
    .map((band) => (totals = band.values.map((mw, k) => (mw == null ? null : (totals[k] ?? 0) + side(mw, 0)))))
    .reverse();
}

// `data` has `times`, and `bands` and `lines` that each have a label and values. A band may name its `colour` by number.
// Times are Unix seconds, shown in `zone` or else in UTC; or hours, where `undated`.
// A value holds until the next time, unless `sloped`.
// It may also have `now`, which is marked; a word for the `past`; the `range` of times to show; a `span` of values;
// `shades`, each with `from`, `to` and perhaps a `label`; and `isSmall`, for narrower margins.
class Chart {
  constructor(host, height) {
    Object.assign(this, { host, height });
    new ResizeObserver(() => host.clientWidth && this.plot?.setSize(this.size())).observe(host);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.data && this.build());
  }

  get zone() {
    return this.data.zone ?? UTC;
  }

  get labelsHeight() {
    return LABEL_HEIGHT * (this.data.shades ?? []).filter((each) => each.label).length;
  }

  size() {
    return { width: this.host.clientWidth, height: this.height + this.labelsHeight };
  }

  show(data) {
    const shape = (each) => JSON.stringify([...each.bands, ...each.lines].map((series) => [series.label, series.colour]));
    const fits = this.data && shape(this.data) === shape(data);
    this.data = data;
    fits ? this.plot.setData(this.columns()) : this.build();
    this.readOut();
  }

  columns() {
    const { times, bands, lines } = this.data;
    return [times, ...stacked(bands, Math.max), ...stacked(bands, Math.min), ...lines.map((line) => line.values)];
  }

  build() {
    const { bands, lines, undated, sloped, isSmall } = this.data;
    const common = { points: { show: false }, paths: sloped ? undefined : uPlot.paths.stepped({ align: 1, alignGaps: 1 }) };
    const layers = bands.map((band, k) => ({ ...common, width: 0.6, stroke: themed("--card"), fill: hatching(band.colour ?? k, devicePixelRatio) })).reverse();
    const strokes = lines.map((_, k) => ({ ...common, width: isSmall ? 1.5 : 2, stroke: themed(LINES[k][0]), dash: LINES[k][1] }));
    const rule = { stroke: themed("--line"), width: 1 };
    const axis = { stroke: themed("--soft"), grid: rule, ticks: rule, font: "12px system-ui, sans-serif" };
    const timeLabels = (_plot, splits, _axis, _space, step) =>
      splits.map((time) => {
        if (undated) return `${figure(time)} h`;
        const [day, clock] = dateTime(time, this.zone).split(" ");
        return step < 60 ? clock : step >= 86400 || (clock === "00:00:00" && !isSmall) ? day : clock.slice(0, 5);
      });
    const fromZero = (_plot, low, high) => [Math.min(low * 1.05, 0), Math.max(high * 1.1, low < 0 ? 0 : 1e-3)];
    this.plot?.destroy();
    this.host.replaceChildren();
    this.plot = new uPlot(
      {
        ...this.size(),
        padding: isSmall ? [6, 18, 0, 0] : [Math.max(this.labelsHeight, 12), 38, 0, 0],
        tzDate: (time) => uPlot.tzDate(new Date(onClock(time, this.zone) * 1000), "UTC"),
        scales: { x: { time: !undated, range: (_plot, from, to) => this.data.range ?? [from, to] }, y: { range: this.data.span ? () => this.data.span : bands.length ? fromZero : undefined } },
        series: [{}, ...layers, ...layers.map((layer) => ({ ...layer })), ...strokes],
        axes: [
          { ...axis, size: 30, space: isSmall ? 68 : 80, values: timeLabels },
          { ...axis, size: isSmall ? 52 : 66, space: isSmall ? 22 : 30, values: (_plot, splits) => splits.map((value) => figure(value, 6)) },
        ],
        legend: { show: false },
        cursor: { y: false, points: { show: false }, drag: { x: this.data.now === undefined } },
        hooks: { setCursor: [() => this.readOut()], drawClear: [(plot) => this.shade(plot)], draw: [(plot) => this.markNow(plot)] },
      },
      this.columns(),
      this.host,
    );
    this.series = [...lines, ...bands];
    this.values = this.series.map(() => element("b"));
    this.time = element("li", "soft");
    const entries = this.series.map((each, k) => {
      const isBand = k >= lines.length;
      return element("li", "", swatch(isBand ? (each.colour ?? k - lines.length) : k, isBand), each.label, this.values[k]);
    });
    this.host.append(element("ul", "legend", ...entries, this.time));
  }

  // The legend has the values under the pointer.
  readOut() {
    const { times, lines, bands, undated } = this.data, left = this.plot?.cursor.left ?? -1;
    const index = left < 0 ? -1 : times.findLastIndex((time) => time <= this.plot.posToVal(left, "x"));
    if (!this.values) return;
    [...lines, ...bands].forEach((each, k) => (this.values[k].textContent = index < 0 ? "" : figure(each.values[index])));
    this.time.textContent = index < 0 ? "" : undated ? `hour ${figure(times[index])}` : dateTime(times[index], this.zone);
  }

  // Shades lie under the data, so that they change no colour. Each label has a row of its own above the chart.
  shade(plot) {
    const { ctx: pen, bbox: box } = plot, scale = devicePixelRatio, right = box.left + box.width;
    let row = 0;
    pen.save();
    Object.assign(pen, { fillStyle: themed("--bad"), font: `${12 * scale}px system-ui, sans-serif`, textBaseline: "top", textAlign: "left" });
    for (const { from, to, label } of this.data.shades ?? []) {
      const x = Math.max(plot.valToPos(from, "x", true), box.left), width = Math.min(plot.valToPos(to, "x", true), right) - x;
      const top = label ? LABEL_HEIGHT * scale * row++ : box.top;
      if (width <= 0) continue;
      pen.globalAlpha = 0.12;
      pen.fillRect(x, top, Math.max(width, 2 * scale), box.top + box.height - top);
      pen.globalAlpha = 1;
      if (label) pen.fillText(label, Math.max(Math.min(x + 3 * scale, right - pen.measureText(label).width), 0), top + 2 * scale);
      else pen.fillRect(x, top, Math.max(width, 2 * scale), 3 * scale);
    }
    pen.restore();
  }

  markNow(plot) {
    const { now, times } = this.data, { ctx: pen, bbox: box } = plot, scale = devicePixelRatio;
    if (now == null || now >= times.at(-1)) return;
    const x = Math.max(plot.valToPos(now, "x", true), box.left);
    pen.save();
    pen.globalAlpha = 0.4;
    pen.fillStyle = themed("--card");
    pen.fillRect(x, box.top, box.left + box.width - x, box.height);
    pen.globalAlpha = 1;
    pen.fillStyle = themed("--ink");
    pen.fillRect(x - scale, box.top, 2 * scale, box.height);
    if (this.data.bands.length) this.labelNow(pen, box, x, scale);
    pen.restore();
  }

  labelNow(pen, box, x, scale) {
    Object.assign(pen, { font: `${12 * scale}px system-ui, sans-serif`, textBaseline: "top", textAlign: "left" });
    if (box.left + box.width - x > 60 * scale) pen.fillText("plan →", x + 6 * scale, box.top);
    pen.textAlign = "right";
    if (x - box.left > 60 * scale) pen.fillText(`← ${this.data.past ?? "sent"}`, x - 6 * scale, box.top);
  }
}
