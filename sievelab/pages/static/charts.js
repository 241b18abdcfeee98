// The charts, which BokehJS draws. Each function fills a node, and keeps its plot if the axes stay.

// Matplotlib's markers, so that a method looks as in the figures: Bokeh's name, its turn, and a letter.
const MARKERS = {
  o: ["circle", 0, "●"],
  s: ["square", 0, "■"],
  "^": ["triangle", 0, "▲"],
  D: ["square", Math.PI / 4, "◆"],
  v: ["inverted_triangle", 0, "▼"],
  P: ["plus", 0, "✚"],
  X: ["plus", Math.PI / 4, "✖"],
  "<": ["triangle", Math.PI / 2, "◀"],
  ">": ["triangle", -Math.PI / 2, "▶"],
  "*": ["star", 0, "★"],
  h: ["hex", 0, "⬢"],
};
// Bokeh's name for each of the style's dashes, and the nearest in CSS.
const DASHES = [["solid", "solid"], ["dashed", "dashed"], ["dotted", "dotted"], ["dashdot", "dashed"]];
// Cividis, which reads the same to the colour-blind.
const SHADES = ["#00224e", "#123570", "#3b496c", "#575d6d", "#707173", "#8a8678", "#a59c74", "#c3b369", "#e1cc55", "#fee838"];
const MOST_TICKS = 14;
const field = (name) => ({ field: name });
// Bokeh would read a plain string with $$ in it as TeX.
const plain = (text) => new Bokeh.PlainText({ text });

function legend(series) {
  const key = ({ name, style }) => {
    const look = `color: ${style.colour}; text-decoration-style: ${DASHES[style.dash][1]}`;
    return element("span", {}, element("i", { style: look, "aria-hidden": "true" }, `\u2002${MARKERS[style.marker][2]}\ufe0e\u2002`), name);
  };
  return element("p", { class: "key" }, series.filter(({ name }) => name).map(key));
}

// Leaves a node with so many figures, each a caption and a place for a chart.
function figureSlots(node, count) {
  while (node.children.length > count) {
    clearChart(node.lastChild.lastChild);
    node.lastChild.remove();
  }
  while (node.children.length < count) node.append(element("figure", {}, element("figcaption"), element("div", { class: "chart" })));
  return [...node.children].map((figure) => ({ caption: figure.firstChild, node: figure.lastChild }));
}

function clearChart(node) {
  const old = node.chart;
  node.chart = null;
  old?.shown.then(() => {
    old.document.clear();
    Bokeh.documents.splice(Bokeh.documents.indexOf(old.document), 1);
  });
}

// `frame` is all that needs a new plot when it changes. `build` adds glyphs, given a maker of sources.
function chartIn(node, frame, label, build) {
  const key = JSON.stringify(frame);
  if (!node.hasAttribute("role")) node.setAttribute("role", "img");
  node.setAttribute("aria-label", label);
  if (node.chart?.key === key) return node.chart;
  clearChart(node);
  node.style.height = `${frame.height}px`;
  const plot = Bokeh.Plotting.figure({
    tools: [], toolbar_location: null, height: frame.height, sizing_mode: "stretch_width", outline_line_color: null,
    x_axis_type: frame.x.isLog ? "log" : "linear", min_border_right: 12,
    x_range: new Bokeh.Range1d({ start: frame.x.start, end: frame.x.end }),
    y_range: new Bokeh.Range1d({ start: frame.y?.start ?? 0, end: frame.y?.end ?? 1 }),
  });
  styleAxis(plot.below[0], frame.x);
  styleAxis(plot.left[0], frame.y ?? {});
  plot.xgrid.visible = false;
  plot.ygrid.visible = !frame.y?.ticks;
  const chart = { key, plot, sources: {}, document: new Bokeh.Document() };
  build(chart, (name, ...columns) => {
    const data = Object.fromEntries(columns.map((column) => [column, []]));
    return (chart.sources[name] = new Bokeh.ColumnDataSource({ data }));
  });
  chart.document.add_root(plot);
  chart.shown = Bokeh.embed.add_document_standalone(chart.document, node);
  return (node.chart = chart);
}

function styleAxis(axis, { label, ticks, slanted, hidden }) {
  axis.setv({ axis_label_text_font_style: "normal", axis_label_text_font_size: "12px", minor_tick_line_color: null });
  axis.setv({ axis_label: plain(label ?? ""), visible: !hidden });
  if (slanted) axis.major_label_orientation = 0.7;
  if (!ticks) return;
  axis.ticker = new Bokeh.FixedTicker({ ticks: ticks.map(([place]) => place) });
  axis.major_label_overrides = new Map(ticks.map(([place, text]) => [place, plain(shortened(text))]));
}

const shortened = (text) => (text.length > 22 ? `${text.slice(0, 21)}…` : text);

// Puts records into a source, which keeps its columns.
function fill(source, records) {
  const columns = Object.keys(source.data);
  source.data = Object.fromEntries(columns.map((column) => [column, records.map((record) => record[column])]));
}

// Shows a record's `hint` under the pointer, and calls the chart's `onPick` with its place on a click.
function respond(chart, renderer) {
  const { selected } = renderer.data_source;
  renderer.setv({ selection_glyph: null, nonselection_glyph: null });
  chart.plot.add_tools(new Bokeh.HoverTool({ renderers: [renderer], tooltips: "<span>@hint</span>" }));
  chart.plot.add_tools(new Bokeh.TapTool({ renderers: [renderer] }));
  selected.on_change(selected.properties.indices, () => {
    const [place] = selected.indices;
    if (place === undefined) return;
    setTimeout(() => selected.clear());
    chart.onPick?.(place);
  });
}

// The ends of a scale that holds these numbers.
function spanOf(numbers) {
  const known = numbers.filter(Number.isFinite);
  if (!known.length) return { start: 0, end: 1 };
  const [low, high] = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b)));
  if (!low && !high) return { start: -0.06, end: 1.06 };
  const margin = (high - low || Math.abs(high)) * 0.06;
  return { start: low - margin, end: high + margin };
}

const extentsOf = (series) => series.flatMap(({ points }) => points.flatMap(({ mean, low, high }) => [mean, low, high]));

// An axis with named places at 0, 1, 2 and on, as many of them labelled as fit.
function namedAxis(label, names, letters = Infinity) {
  const step = Math.ceil(names.length / (2 * MOST_TICKS));
  const ticks = names.map((name, place) => [place, name]).filter(([place]) => place % step === 0);
  const slanted = ticks.length * Math.max(...ticks.map(([, name]) => shortened(name).length + 1)) > letters;
  return { label, ticks, slanted, start: -0.5, end: names.length - 0.5 };
}

function scaledAxis(label, levels, isLog) {
  const numbers = levels.map(Number);
  const scaled = numbers.map(isLog ? Math.log10 : Number);
  const { start, end } = spanOf(scaled);
  const isSpread = scaled.every((number, place) => !place || number - scaled[place - 1] > 0.1 * (end - start));
  const ticks = isSpread ? levels.map((level, place) => [numbers[place], level]) : null;
  return { label, ticks, isLog, start: isLog ? 10 ** start : start, end: isLog ? 10 ** end : end };
}

const lettersAcross = (node) => (node.clientWidth - 60) / 6.5;
const pointHint = (name, where, { text, n }) => `${[name, where].filter(Boolean).join(", ")}: ${text}, from ${counted(n)} values`;

function addSeriesGlyphs(chart, source) {
  const { plot } = chart;
  const lines = source("lines", "xs", "ys", "colour", "dash");
  const points = source("points", "x", "mean", "low", "high", "colour", "marker", "angle", "hint");
  plot.add_layout((chart.zero = new Bokeh.Span({ location: 0, line_color: "#555", line_dash: "dotted", visible: false })));
  plot.multi_line({ xs: field("xs"), ys: field("ys"), line_color: field("colour"), line_dash: field("dash"), line_width: 1.7, source: lines });
  plot.segment({ x0: field("x"), x1: field("x"), y0: field("low"), y1: field("high"), color: field("colour"), line_width: 1.4, source: points });
  const look = { marker: field("marker"), angle: field("angle"), color: field("colour"), size: 8 };
  return plot.scatter({ x: field("x"), y: field("mean"), ...look, source: points });
}

function pointRecord(point, x, { colour, marker }, hint) {
  const [shape, angle] = MARKERS[marker];
  return { x, mean: point.mean, low: point.low ?? NaN, high: point.high ?? NaN, colour, marker: shape, angle, hint, point };
}

const lineRecord = (xs, ys, { colour, dash }) => ({ xs, ys, colour, dash: DASHES[dash][0] });

function setScale(chart, label, span) {
  chart.plot.y_range.setv(span);
  chart.plot.left[0].axis_label = plain(label);
}

// Means with their intervals against a factor: to scale and joined if it is numeric, else side by side.
function drawCurves(node, { factor, series, label, height, span, isLog = false, hasZero = false, onPick }) {
  const { name, levels } = factor;
  const numeric = factor.numeric && levels.length > 1;
  const x = numeric ? scaledAxis(name, levels, isLog) : namedAxis(name === "method" ? "" : name, levels, lettersAcross(node));
  const chart = chartIn(node, { x, height }, `${label} against ${name}`, (chart, source) => respond(chart, addSeriesGlyphs(chart, source)));
  const [lines, records] = [[], []];
  series.forEach((own, number) => {
    const shift = name === "method" && own.points.length === 1 ? 0 : ((number + 0.5) / series.length - 0.5) * 0.6;
    const place = ({ level }) => (numeric ? Number(level) : levels.indexOf(level) + shift);
    const points = [...own.points].sort((a, b) => place(a) - place(b));
    if (numeric) lines.push(lineRecord(points.map(place), points.map(({ mean }) => mean), own.style));
    for (const point of points) {
      const where = name === "method" && own.name === point.level ? "" : `${name}=${point.level}`;
      records.push(pointRecord(point, place(point), own.style, pointHint(own.name, where, point)));
    }
  });
  setScale(chart, label, span ?? spanOf([...extentsOf(series), hasZero ? 0 : NaN]));
  chart.zero.visible = hasZero;
  fill(chart.sources.lines, lines);
  fill(chart.sources.points, records);
  chart.onPick = (place) => onPick?.(records[place].point.row);
}

// Each method's replicates as dots, beside its mean. A series has `dots`, each with a value and a hint.
function drawReplicates(node, { series, label, height, onPick }) {
  const x = namedAxis("", series.map(({ name }) => name), lettersAcross(node));
  const chart = chartIn(node, { x, height, hasDots: true }, `${label} in each replicate`, (chart, source) => {
    const dots = source("dots", "x", "value", "colour", "hint");
    respond(chart, chart.plot.scatter({ x: field("x"), y: field("value"), color: field("colour"), alpha: 0.45, size: 6, source: dots }));
    addSeriesGlyphs(chart, source).glyph.size = 11;
  });
  // The golden ratio spreads the dots evenly, and the same way each time.
  const spread = (number) => 0.45 * ((number * 0.618034) % 1) - 0.35;
  const dots = series.flatMap(({ dots, style }, place) => dots.map((dot) => ({ ...dot, x: place + spread(dot.number), colour: style.colour })));
  setScale(chart, label, spanOf([...dots.map(({ value }) => value), ...extentsOf(series)]));
  fill(chart.sources.dots, dots);
  fill(chart.sources.points, series.flatMap(({ points, style }, place) => points.map((point) => pointRecord(point, place + 0.25, style, ""))));
  chart.onPick = (place) => onPick(dots[place]);
}

// Tiles at whole places, each with a `text` and a `hint`. With `shading`, a tile's `shade` colours it.
function drawTiles(node, { x, y, tiles, label, height, shading = null, picked = null, onPick }) {
  const chart = chartIn(node, { x, y, height, isShaded: Boolean(shading) }, label, (chart, source) => {
    const { plot } = chart;
    const own = source("tiles", "x", "y", "colour", "shade", "hint");
    const box = { x: field("x"), y: field("y"), width: 1, height: 1 };
    chart.mapper = new Bokeh.LinearColorMapper({ palette: SHADES, nan_color: "#e8e8e8", low: 0, high: 1 });
    const paint = shading ? { fill_color: { field: "shade", transform: chart.mapper } } : { fill_color: field("colour"), fill_alpha: 0.3 };
    const line_color = Math.max(x.end, y.end) > 40 ? null : "white";
    respond(chart, plot.rect({ ...box, ...paint, line_color, source: own }));
    const type = { text_align: "center", text_baseline: "middle", text_font_size: "11px", text_color: field("ink") };
    plot.text({ x: field("x"), y: field("y"), text: field("text"), ...type, source: source("texts", "x", "y", "text", "ink") });
    const frame = source("picked", "x", "y");
    for (const [line_color, line_width] of [["white", 5], ["#d55e00", 2.5]]) plot.rect({ ...box, fill_color: null, line_color, line_width, source: frame });
    if (shading) plot.add_layout(new Bokeh.ColorBar({ color_mapper: chart.mapper, width: 10, padding: 4 }), "right");
  });
  if (shading) chart.mapper.setv(shading);
  fill(chart.sources.tiles, tiles.map((tile) => ({ colour: "white", shade: NaN, ...tile })));
  fill(chart.sources.texts, tiles.filter(({ text }) => text).map((tile) => ({ ink: "#111", ...tile })));
  fill(chart.sources.picked, picked ? [picked] : []);
  chart.onPick = (place) => onPick(tiles[place]);
}

// Every cell in turn. A point's `level` is its cell's place; each of `loops` has a label and heights.
function drawLoop(node, { count, series, loops, label }) {
  const x = { start: 0, end: count, hidden: true };
  const chart = chartIn(node, { x, height: 230 + 26 * loops.length, isLoop: true }, `${label} in each cell`, (chart, source) => {
    const { plot } = chart;
    const bands = source("bands", "left", "right", "low", "high", "colour");
    plot.quad({ left: field("left"), right: field("right"), bottom: field("low"), top: field("high"), fill_color: field("colour"), fill_alpha: 0.18, line_color: null, source: bands });
    plot.multi_line({ xs: field("xs"), ys: field("ys"), line_color: field("colour"), line_dash: field("dash"), line_width: 1.3, source: source("lines", "xs", "ys", "colour", "dash") });
    plot.text({ x: 0, y: field("y"), text: field("text"), text_font_size: "11px", source: source("labels", "y", "text") });
  });
  const { start, end } = spanOf(extentsOf(series));
  const stair = ((end - start) * 26) / 220;
  const steps = (heights, style) => lineRecord(heights.flatMap((_, place) => [place, place + 1]), heights.flatMap((y) => [y, y]), style);
  const lines = series.map(({ points, style }) => {
    const means = Array(count).fill(NaN);
    for (const { level, mean } of points) means[level] = mean;
    return steps(means, style);
  });
  const floor = (depth) => start - stair * (depth + 1);
  const stairs = loops.map(({ heights }, depth) => steps(heights.map((y) => floor(depth) + 0.3 * stair * y), { colour: "#666", dash: 0 }));
  const bands = series.flatMap(({ points, style }) => points.filter(({ low }) => low !== null).map((point) => ({ ...point, ...style, left: point.level, right: point.level + 1 })));
  setScale(chart, label, { start: floor(loops.length - 0.9), end });
  chart.plot.left[0].bounds = [start, end];
  fill(chart.sources.bands, bands);
  fill(chart.sources.lines, [...lines, ...stairs]);
  fill(chart.sources.labels, loops.map(({ label }, depth) => ({ y: floor(depth) + 0.35 * stair, text: label })));
}
