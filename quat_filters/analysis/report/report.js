// Draws the report's plots. They share one view of the time axis. Text from the log goes through textContent only.
"use strict";

const MARGIN = { left: 48, right: 8, top: 6, bottom: 32 };
const LANE = 16; // px for each run on the timeline
const MOST_LISTED = 300;
const REFERENCE = -1;
const FITTED = "#009e73";
const SIGMA_COLOURS = [[1, "#2c7bb6"], [2, "#00a6ca"], [5, "#90c43c"], [10, "#f29e2e"], [20, "#d7191c"]]; // deg

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const times = unpack(data.t, Float64Array);
const duration = times[times.length - 1] || 1;
const events = data.runs
  .flatMap((run, number) => run.events.map((event) => ({ ...event, run: number })))
  .sort((a, b) => a.t - b.t);
const hidden = new Set();
let view = { from: 0, to: duration };

function unpack(text, Type) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Type(bytes.buffer);
}

function append(parent, tag, text = "", colour = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.style.color = colour;
  return element;
}

const colourOf = (run) => (run === REFERENCE ? data.reference : data.runs[run].colour);
const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
const shownEvents = () => events.filter(({ run, t }) => !hidden.has(run) && view.from <= t && t <= view.to);

/** The index of the first sample at or after t. */
function indexAt(t) {
  let [low, high] = [0, times.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < t) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** About `count` round numbers between two values, each with its label. */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const found = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) found.push([n * step, (n * step).toFixed(digits)]);
  return found;
}

/** A canvas under a caption, with margins for its axes. */
class Figure {
  constructor(parent, title) {
    this.figure = append(byId(parent), "figure");
    const caption = append(this.figure, "figcaption");
    append(caption, "b", title);
    this.readout = append(caption, "span");
    this.canvas = append(this.figure, "canvas");
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", title);
    this.pen = this.canvas.getContext("2d");
  }

  clear() {
    const { canvas, pen } = this;
    this.width = Math.max(canvas.clientWidth - MARGIN.left - MARGIN.right, 1);
    this.bottom = canvas.clientHeight - MARGIN.bottom;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "11px system-ui, sans-serif";
    pen.textBaseline = "middle";
  }

  /** Rule and label the horizontal axis. `x` gives a value's pixel. */
  ruleAcross(low, high, x, name) {
    for (const [value, label] of ticks(low, high, Math.max(this.width / 70, 2))) {
      this.fill(themed("--rule"), x(value), MARGIN.top, 1, this.bottom - MARGIN.top);
      this.label(label, x(value), this.bottom + 11, "center");
    }
    this.label(name, MARGIN.left + this.width / 2, this.bottom + 24, "center");
  }

  ruleUpward(low, high, y) {
    for (const [value, label] of ticks(low, high, 6)) {
      this.fill(themed("--rule"), MARGIN.left, y(value), this.width, 1);
      this.label(label, MARGIN.left - 5, y(value), "right");
    }
  }

  fill(colour, x, y, width, height) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(Math.round(x), Math.round(y), width, height);
  }

  label(text, x, y, align, colour = themed("--faint")) {
    Object.assign(this.pen, { fillStyle: colour, textAlign: align });
    this.pen.fillText(text, x, y);
  }
}

/** A figure with the shared time axis, which the pointer can zoom. */
class Plot extends Figure {
  constructor(title) {
    super("charts", title);
    this.marker = Object.assign(append(this.figure, "div"), { className: "marker", hidden: true });
    listenToPointer(this);
  }

  x(t) {
    return MARGIN.left + ((t - view.from) / (view.to - view.from)) * this.width;
  }

  timeAt(pointer) {
    const share = (pointer.clientX - this.canvas.getBoundingClientRect().left - MARGIN.left) / this.width;
    return view.from + Math.min(Math.max(share, 0), 1) * (view.to - view.from);
  }

  draw() {
    this.clear();
    this.ruleAcross(view.from, view.to, (t) => this.x(t), "time (s)");
    this.drawContent();
  }

  /** Mark a time or a selection, and say what holds at its end. Without times, clear both. */
  point(from, to) {
    this.marker.hidden = from === undefined;
    this.readout.replaceChildren();
    if (this.marker.hidden) return;
    this.marker.style.left = `${this.x(Math.min(from, to))}px`;
    this.marker.style.width = `${Math.abs(this.x(to) - this.x(from))}px`;
    for (const [run, text] of this.describe(to)) append(this.readout, "span", ` ${text}`, colourOf(run));
  }
}

class Timeline extends Plot {
  constructor() {
    super("Events (faults are tall)");
    this.figure.className = "timeline";
    this.canvas.style.height = `${MARGIN.top + LANE * data.runs.length + MARGIN.bottom}px`;
  }

  drawContent() {
    const free = data.runs.map(() => Infinity); // in each lane, where the next mark to the right begins
    for (const { t, run, name, fault } of shownEvents().reverse()) {
      const [x, y, height] = [this.x(t), MARGIN.top + LANE * (run + 0.5), fault ? LANE - 2 : 5];
      this.fill(colourOf(run), x - 1, y - height / 2, fault ? 3 : 5, height);
      const end = x + 9 + this.pen.measureText(name).width;
      if (end < Math.min(free[run], MARGIN.left + this.width)) this.label(name, x + 7, y, "left", colourOf(run));
      free[run] = x;
    }
  }

  describe(t) {
    const distance = (event) => Math.abs(this.x(event.t) - this.x(t));
    const near = shownEvents().filter((event) => distance(event) < 8);
    return near.sort((a, b) => distance(a) - distance(b)).slice(0, 1).map((event) => [event.run, event.text]);
  }
}

class Chart extends Plot {
  constructor({ title, unit, wraps, limit, top, lines }) {
    super(unit ? `${title} (${unit})` : title);
    Object.assign(this, { wraps, limit, top });
    this.lines = lines.map(({ run, values, band, leftOut }) => ({
      run,
      leftOut,
      values: unpack(values, Float32Array),
      band: band && unpack(band, Float32Array),
    }));
  }

  get shown() {
    return this.lines.filter((line) => !hidden.has(line.run));
  }

  drawContent() {
    const { pen } = this;
    const lines = this.shown.map(({ run, values, band }) => ({
      run,
      points: this.inView(values),
      band: band && this.inView(band).filter(([, value]) => Number.isFinite(value)),
    }));
    let [low, high] = extent(lines);
    if (this.limit) [low, high] = [0, Math.max(high, 1.5 * this.limit)];
    if (this.top && this.top > low) high = Math.min(high, this.top);
    const y = (value) => this.bottom - ((value - low) / (high - low)) * (this.bottom - MARGIN.top);
    this.ruleUpward(low, high, y);
    pen.rect(MARGIN.left, MARGIN.top, this.width, this.bottom - MARGIN.top);
    pen.clip();
    if (this.limit) this.fill(themed("--faint"), MARGIN.left, y(this.limit), this.width, 1);
    for (const { run, leftOut } of this.shown) {
      for (const [from, to] of leftOut.filter(([from, to]) => from <= view.to && to >= view.from)) {
        const width = this.x(to) - this.x(from) + 1;
        this.fill(`${colourOf(run)}2a`, this.x(from), MARGIN.top, width, this.bottom - MARGIN.top);
      }
    }
    const banded = lines.filter((line) => line.band);
    for (const { run, band } of banded) {
      const edges = [1, -1].map((sign) => band.map(([x, value]) => [x, y(sign * Math.min(value, 2 * high))]));
      // Shades that overlap would mix to the reference's grey, so only a band that is alone gets one.
      if (banded.length === 1) {
        this.trace([...edges[0], ...[...edges[1]].reverse()]);
        pen.fillStyle = `${colourOf(run)}22`;
        pen.fill();
      }
      Object.assign(pen, { strokeStyle: colourOf(run), lineWidth: 1 });
      pen.setLineDash([4, 4]);
      for (const edge of edges) {
        this.trace(edge);
        pen.stroke();
      }
      pen.setLineDash([]);
    }
    // The first run is drawn last, on top of the others and of the reference.
    const depth = ({ run }) => (run === REFERENCE ? Infinity : run);
    for (const { run, points } of lines.sort((a, b) => depth(b) - depth(a))) {
      this.trace(points.map(([x, value]) => [x, y(value)]));
      Object.assign(pen, { strokeStyle: colourOf(run), lineWidth: run === REFERENCE ? 3 : 1.2, lineJoin: "round" });
      pen.stroke();
    }
    for (const { t, run, fault } of shownEvents()) {
      if (fault) this.fill(colourOf(run), this.x(t) - 1, this.bottom - 6, 2, 6);
    }
  }

  /** Begin a path through these pixels. It breaks at a NaN. */
  trace(points) {
    this.pen.beginPath();
    points.forEach(([x, y], i) => this.pen[Number.isFinite(points[i - 1]?.[1]) ? "lineTo" : "moveTo"](x, y));
  }

  /** The visible points as [x, value]: for each column of pixels the lowest and the highest, in their order. */
  inView(values) {
    const points = [];
    const last = indexAt(view.to);
    for (let i = Math.max(indexAt(view.from) - 1, 0); i <= last; ) {
      const columnEnd = times[i] + (view.to - view.from) / this.width;
      let [lowest, highest] = [i, i];
      for (i++; i <= last && times[i] < columnEnd; i++) {
        if (values[i] < values[lowest] || Number.isNaN(values[lowest])) lowest = i;
        if (values[i] > values[highest] || Number.isNaN(values[highest])) highest = i;
      }
      for (const index of new Set([Math.min(lowest, highest), Math.max(lowest, highest)])) {
        points.push([this.x(times[index]), values[index]]);
      }
    }
    return points;
  }

  describe(t) {
    const index = indexAt(t);
    const known = this.shown.filter(({ values }) => Number.isFinite(values[index]));
    const text = (value) => (this.wraps ? (value - 360 * Math.round(value / 360)).toFixed(1) : value.toFixed(2));
    return known.map(({ run, values }) => [run, text(values[index])]);
  }
}

/** Points seen from above, to one scale on both axes. Those outside the view of time are faint. */
class Overhead extends Figure {
  constructor(title, across, t) {
    super("maps", title);
    Object.assign(this, { across, t: unpack(t, Float32Array), layers: [], legend: [] });
  }

  /** `colourAt` gives the colour of the point with that index. */
  add(packed, colourAt) {
    const flat = unpack(packed, Float32Array);
    this.layers.push({ points: Array.from(this.t, (_, i) => [flat[2 * i], flat[2 * i + 1]]), colourAt });
  }

  draw() {
    this.clear();
    const height = this.bottom - MARGIN.top;
    const [[left, right], [low, high]] = [0, 1].map((axis) => this.range(axis));
    const scale = 0.9 * Math.min(this.width / (right - left || 1), height / (high - low || 1));
    const [middleX, middleY] = [(left + right) / 2, (low + high) / 2];
    this.x = (value) => MARGIN.left + this.width / 2 + scale * (value - middleX);
    this.y = (value) => MARGIN.top + height / 2 - scale * (value - middleY);
    this.ruleAcross(middleX - this.width / 2 / scale, middleX + this.width / 2 / scale, this.x, this.across);
    this.ruleUpward(middleY - height / 2 / scale, middleY + height / 2 / scale, this.y);
    this.legend.forEach(([text, colour], row) => {
      this.fill(colour, MARGIN.left + 8, MARGIN.top + 6 + 15 * row, 9, 9);
      this.label(text, MARGIN.left + 22, MARGIN.top + 11 + 15 * row, "left");
    });
    this.pen.rect(MARGIN.left, MARGIN.top, this.width, height);
    this.pen.clip();
    for (const { points, colourAt } of this.layers) {
      points.forEach(([x, y], i) => {
        this.pen.globalAlpha = view.from <= this.t[i] && this.t[i] <= view.to ? 1 : 0.06;
        this.fill(colourAt(i), this.x(x) - 1, this.y(y) - 1, 3, 3);
      });
    }
    this.pen.globalAlpha = 1;
  }

  /** The extent of the points on one axis, less a few wild ones. */
  range(axis) {
    const values = this.layers.flatMap(({ points }) => points.map((point) => point[axis])).filter(Number.isFinite);
    const spare = Math.floor(values.sort((a, b) => a - b).length / 500);
    return [values[spare] ?? 0, values[values.length - 1 - spare] ?? 0];
  }
}

class Track extends Overhead {
  constructor({ source, t, points, sigma }) {
    super(`Track from ${source}, coloured by the heading's sigma`, "east (m), with north upward", t);
    const sigmas = unpack(sigma, Float32Array);
    this.legend = SIGMA_COLOURS.map(([limit, colour]) => [`under ${limit} deg`, colour]);
    this.legend.push(["no heading", data.reference]);
    this.add(points, (i) => SIGMA_COLOURS.find(([limit]) => sigmas[i] < limit)?.[1] ?? data.reference);
  }
}

class Rose extends Overhead {
  constructor({ unit, t, points, fitted, facts }) {
    super("The compass's fit: a sound one draws a circle about zero", `ahead (${unit}), with left upward`, t);
    this.legend = [["as configured", colourOf(0)], ...(fitted ? [["as calibrate would leave it", FITTED]] : [])];
    this.add(points, () => colourOf(0));
    if (fitted) this.add(fitted, () => FITTED);
    const list = append(this.figure, "ul");
    for (const fact of facts.filter(Boolean)) append(list, "li", fact);
  }

  range(axis) {
    const [low, high] = super.range(axis);
    return [Math.min(low, 0), Math.max(high, 0)];
  }

  draw() {
    super.draw();
    const radii = this.layers.at(-1).points.map((point) => Math.hypot(...point)).filter(Number.isFinite);
    const radius = radii.sort((a, b) => a - b)[radii.length >> 1] ?? 0;
    this.pen.beginPath();
    this.pen.arc(this.x(0), this.y(0), this.x(radius) - this.x(0), 0, 2 * Math.PI);
    this.pen.strokeStyle = themed("--faint");
    this.pen.stroke();
  }
}

/** The range of values to show: every peak, and the narrowest band unless that would flatten the lines. */
function extent(lines) {
  let [low, high] = [Infinity, -Infinity];
  for (const [, value] of lines.flatMap((line) => line.points)) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [-1, 1];
  const bands = lines.filter(({ band }) => band?.length).map(({ band }) => band.map(([, value]) => value));
  if (bands.length) {
    const peak = Math.max(-low, high);
    const medians = bands.map((values) => values.sort((a, b) => a - b)[values.length >> 1]);
    const narrowest = Math.min(...medians); // Above 180 deg, it only says that the angle is unknown.
    high = narrowest > 180 ? peak : Math.max(peak, Math.min(1.3 * narrowest, 20 * peak));
    low = -high;
  }
  const padding = Math.max(0.07 * (high - low), 1e-3);
  return [low - padding, high + padding];
}

function listenToPointer(plot) {
  const { canvas } = plot;
  let grabbed; // the time at which a drag began
  const pointAll = (from, to) => plots.forEach((each) => each.point(from, to));
  canvas.onpointerdown = (pointer) => {
    grabbed = plot.timeAt(pointer);
    canvas.setPointerCapture(pointer.pointerId);
  };
  canvas.onpointermove = (pointer) => {
    const t = plot.timeAt(pointer);
    if (grabbed !== undefined && pointer.shiftKey) show(view.from + grabbed - t, view.to + grabbed - t);
    else pointAll(grabbed ?? t, t);
  };
  canvas.onpointerup = (pointer) => {
    const t = plot.timeAt(pointer);
    const isSelection = !pointer.shiftKey && Math.abs(plot.x(t) - plot.x(grabbed)) > 4;
    if (isSelection) show(Math.min(t, grabbed), Math.max(t, grabbed));
    grabbed = undefined;
  };
  canvas.onpointerleave = canvas.onpointercancel = () => {
    grabbed = undefined;
    pointAll();
  };
  canvas.ondblclick = () => show(0, duration);
  canvas.onwheel = (wheel) => {
    if (!wheel.ctrlKey) return;
    wheel.preventDefault();
    zoom(Math.exp(wheel.deltaY / 300), plot.timeAt(wheel));
  };
}

function zoom(factor, t = (view.from + view.to) / 2) {
  show(t + (view.from - t) * factor, t + (view.to - t) * factor);
}

function shift(share) {
  const step = share * (view.to - view.from);
  show(view.from + step, view.to + step);
}

function show(from = view.from, to = view.to) {
  const span = Math.min(Math.max(to - from, (4 * duration) / times.length), duration);
  const start = Math.min(Math.max((from + to - span) / 2, 0), duration - span);
  view = { from: start, to: start + span };
  byId("view").textContent = `${view.from.toFixed(2)} to ${view.to.toFixed(2)} s`;
  for (const plot of plots) {
    plot.draw();
    plot.point();
  }
  for (const map of maps) map.draw();
  listEvents();
}

function listEvents() {
  const shown = shownEvents();
  const leftOut = data.runs.reduce((sum, run) => sum + run.leftOut, 0);
  byId("event-count").textContent =
    `${shown.length} in view.` +
    (shown.length > MOST_LISTED ? ` The first ${MOST_LISTED} are listed: zoom in for the others.` : "") +
    (leftOut ? ` Another ${leftOut}, spread over the log, are left out of this report.` : "");
  byId("events").replaceChildren();
  for (const { t, run, name, text } of shown.slice(0, MOST_LISTED)) {
    const row = append(byId("events"), "tr");
    append(append(row, "td"), "button", `${t.toFixed(2)} s`).onclick = () => {
      show(t - 5, t + 5);
      byId("charts").scrollIntoView({ block: "end" });
    };
    append(row, "td", data.runs[run].name, colourOf(run));
    append(append(row, "td"), "code", name);
    append(row, "td", text);
  }
}

const plots = [...data.charts.map((chart) => new Chart(chart)), new Timeline()];
const maps = [data.track && new Track(data.track), data.rose && new Rose(data.rose)].filter(Boolean);
for (const box of document.querySelectorAll("#ranking input")) {
  box.checked = true; // A reload must not keep a box that says otherwise.
  box.onchange = () => {
    hidden[box.checked ? "delete" : "add"](Number(box.dataset.run));
    show();
  };
}
byId("zoom-in").onclick = () => zoom(0.5);
byId("zoom-out").onclick = () => zoom(2);
byId("earlier").onclick = () => shift(-0.5);
byId("later").onclick = () => shift(0.5);
byId("whole").onclick = () => show(0, duration);
addEventListener("resize", () => show());
matchMedia("(prefers-color-scheme: dark)").onchange = () => show();
show();
