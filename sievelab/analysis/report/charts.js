"use strict";
// Small SVG charts. Text only ever enters the page as text nodes.

const SVG_TAGS = new Set(["svg", "g", "path", "text", "title"]);
// Matplotlib's markers, so that a method looks the same here as in the figures.
const MARKERS = {
  o: "M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
  s: "M-3-3h6v6h-6z",
  "^": "M0-4L4 3h-8z",
  v: "M0 4L4-3h-8z",
  "<": "M-4 0L3 4v-8z",
  ">": "M4 0L-3 4v-8z",
  D: "M0-4.5L4.5 0L0 4.5L-4.5 0z",
  P: "M-1.3-4h2.6v2.7h2.7v2.6h-2.7v2.7h-2.6v-2.7h-2.7v-2.6h2.7z",
  X: "M-2-4L0-2L2-4L4-2L2 0L4 2L2 4L0 2L-2 4L-4 2L-2 0L-4-2z",
  "*": "M0-5L3 4L-4.8-1.5h9.6L-3 4z",
  h: "M0-4L3.5-2v4L0 4L-3.5 2v-4z",
};

function element(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}

const rounded = (value, digits = 3) => String(Number(value.toPrecision(digits)));
const through = (points) => "M" + points.map((point) => point.join(" ")).join("L");
const stroke = (d, colour, more = {}) => element("path", { d, stroke: colour, fill: "none", ...more });
const words = (x, y, text, anchor = "middle", more = {}) =>
  element("text", { x, y, "text-anchor": anchor, ...more }, text);

function seriesLine(d, style) {
  const dashes = style.dashes.map((length) => length * 1.6).join(" ") || "none";
  return stroke(d, style.colour, { "stroke-width": 1.6, "stroke-dasharray": dashes });
}

function marker(x, y, style, hint = "") {
  const shape = { d: MARKERS[style.marker], fill: style.colour, transform: `translate(${x} ${y})` };
  return element("path", shape, element("title", {}, hint));
}

function legend(series) {
  const key = ({ style }) =>
    element("svg", { width: 34, height: 10 }, seriesLine("M0 5h30", style), marker(15, 5, style));
  return element("div", { class: "key" }, series.flatMap((s) => [element("span", {}, key(s), s.name), " "]));
}

// A number to the second digit of its estimate's standard error, as core/rounding.py writes it.
function toError(value, { mean, mcse }) {
  if (!(mcse > 1e-13 * Math.abs(mean))) return rounded(value, Math.abs(value) < 1e4 ? 4 : String(Math.round(value)).length);
  const magnitude = (number) => Math.floor(Math.log10(Math.abs(number)));
  const decimals = 1 - magnitude(mcse);
  if (decimals <= 8 && Math.abs(value) < 1e15) return value.toFixed(Math.max(decimals, 0));
  return rounded(value, Math.max(decimals + magnitude(value) + 1, 2));
}

function withError(estimate) {
  const { mean, mcse } = estimate;
  if (mean === null) return "–";
  const error = mcse === null ? "?" : mcse > 1e-13 * Math.abs(mean) ? toError(mcse, estimate) : "0";
  return `${toError(mean, estimate)} ± ${error}`;
}

// Axes that hold every point and interval. Returns the chart and its vertical scale.
function frame(box, series, metric, withZero = false) {
  const values = series.flatMap((s) => s.points.flatMap((p) => [p.mean, p.low ?? p.mean, p.high ?? p.mean]));
  if (withZero) values.push(0);
  let [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  const margin = (high - low || Math.abs(high) || 1) * 0.06;
  [low, high] = [low - margin, high + margin];
  const y = (value) => box.bottom - ((value - low) / (high - low)) * (box.bottom - 8);
  const size = { width: box.width, height: box.height, viewBox: `0 0 ${box.width} ${box.height}` };
  const chart = element("svg", { ...size, role: "img", "aria-label": metric });
  const unit = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = unit * [1, 2, 5, 10].find((factor) => (high - low) / (unit * factor) <= 6);
  for (let tick = Math.ceil(low / step), count = 0; tick * step <= high && count < 8; tick++, count++) {
    chart.append(stroke(`M${box.left} ${y(tick * step)}H${box.right}`, "#e6e6e6"));
    chart.append(words(box.left - 5, y(tick * step) + 4, rounded(tick * step, 6), "end"));
  }
  if (withZero) chart.append(stroke(`M${box.left} ${y(0)}H${box.right}`, "#666", { "stroke-dasharray": "2 3" }));
  chart.append(stroke(`M${box.left} 8V${box.bottom}H${box.right}`, "#333"));
  chart.append(words(-box.bottom / 2, 11, metric, "middle", { transform: "rotate(-90)" }));
  return [chart, y];
}

// Each point has `slot`, its place among `levels`, which are spaced evenly.
function factorChart(factor, levels, series, metric, isAlone, withZero) {
  const longest = Math.max(...levels.map((level) => level.length));
  const width = Math.max(isAlone ? 680 : 330, 70 + 18 * levels.length);
  const slanted = 6 * longest * levels.length > width - 64;
  const box = { width, height: 215 + (slanted ? 4 * longest : 0), left: 56, right: width - 8, bottom: 178 };
  const [chart, y] = frame(box, series, metric, withZero);
  const x = (slot) => box.left + ((slot + 0.5) / levels.length) * (box.right - box.left);
  levels.forEach((level, slot) => {
    const turn = slanted ? { transform: `rotate(-40 ${x(slot)} 191)` } : {};
    chart.append(words(x(slot), 191, level, slanted ? "end" : "middle", turn));
  });
  chart.append(words(x((levels.length - 1) / 2), box.height - 6, factor.name));
  series.forEach(({ name, style, points }, number) => {
    const shift = ((number + 0.5) / series.length - 0.5) * (factor.numeric ? 0.15 : 0.6);
    const places = points.map((point) => [x(point.slot + shift), y(point.mean)]);
    if (factor.numeric) chart.append(seriesLine(through(places), style));
    points.forEach((point, i) => {
      // The caps are wider than a marker, which would hide a short interval.
      const bar = `M${places[i][0] - 5} ${y(point.low)}h10m-5 0V${y(point.high)}m-5 0h10`;
      if (point.low !== null) chart.append(stroke(bar, style.colour, { class: "interval" }));
      chart.append(marker(...places[i], style, `${name}: ${withError(point)}, ${point.cells} cell(s)`));
    });
  });
  return chart;
}

// Each of `loops` has a `label`, and `heights` from 0 to 1 for the cells in turn.
function loopChart(loops, cells, series, metric) {
  const box = { width: 1000, height: 240 + 30 * loops.length, left: 56, right: 992, bottom: 230 };
  const [chart, y] = frame(box, series, metric);
  const x = (slot) => box.left + (slot / cells) * (box.right - box.left);
  for (const { style, points } of series) {
    const bands = points.filter((point) => point.low !== null)
      .map(({ slot, low, high }) => `M${x(slot)} ${y(low)}H${x(slot + 1)}V${y(high)}H${x(slot)}z`);
    chart.append(element("path", { d: bands.join(""), fill: style.colour, opacity: 0.18 }));
    const steps = points.map(({ slot, mean }, i) =>
      `${points[i - 1]?.slot === slot - 1 ? "L" : "M"}${x(slot)} ${y(mean)}H${x(slot + 1)}`);
    chart.append(seriesLine(steps.join(""), style));
  }
  loops.forEach(({ label, heights }, depth) => {
    const floor = box.bottom + 30 * (depth + 1);
    const corners = heights.flatMap((h, slot) => [slot, slot + 1].map((edge) => [x(edge), floor - 12 * h]));
    chart.append(words(box.left, floor - 16, label, "start"), stroke(through(corners), "#777"));
  });
  return chart;
}
