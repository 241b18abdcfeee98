// The report's filters, and the sections that follow them. Every pooling was made beforehand.

const METRICS_AT_FIRST = 3;
const inSection = (id, part) => document.querySelector(`#${id} ${part}`);
let report = null;

async function unpacked() {
  const bytes = Uint8Array.from(atob(byId("data").textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// A sheet's rows at the ticked levels of those of its factors that it has not pooled.
function keptRows(sheet, filters) {
  const active = [...filters].filter(([name]) => sheet.by.includes(name));
  return rowsOf(sheet).filter((row) => active.every(([name, ticked]) => ticked.includes(row.level(name))));
}

// The sheet along these axes that fixes the most of the others at their one ticked level.
function pooling(along, baseline, filters) {
  const axes = varyingAxes(report.outline).map(({ name }) => name);
  const others = axes.filter((name) => !along.includes(name));
  const fixedIn = (sheet) => others.filter((name) => sheet.by.includes(name));
  const fits = (sheet) =>
    sheet.baseline === baseline &&
    along.every((name) => sheet.by.includes(name)) &&
    fixedIn(sheet).every((name) => filters.get(name)?.length === 1);
  const [sheet] = report.sheets.filter(fits).sort((a, b) => fixedIn(b).length - fixedIn(a).length);
  const [fixed, pooled] = [fixedIn(sheet), others.filter((name) => !sheet.by.includes(name))];
  const words = [fixed.length && `at ${describe(fixed, (name) => filters.get(name)[0])}`, pooled.length && `pooled over ${pooled.join(", ")}`];
  return { sheet, rows: keptRows(sheet, filters), slice: words.filter(Boolean).join("; "), unfiltered: pooled.filter((name) => filters.has(name)) };
}

function poolingCautions(poolings) {
  const unfiltered = [...new Set(poolings.flatMap((own) => own.unfiltered))];
  const words = `Where ${unfiltered.join(" or ")} is pooled, that is over all its levels, whatever is ticked. This file holds only some poolings; sievelab explore makes any.`;
  return [unfiltered.length > 0 && caution(words), [...new Set(poolings.flatMap(({ sheet }) => sheet.cautions))].map(caution)];
}

// The axes with several levels among these rows.
const axesAmong = (rows) => varyingAxes(report.outline).map(({ name }) => name).filter((name) => new Set(rows.map((row) => row.level(name))).size > 1);

function showCurves(id, cells, metrics, baseline, filters) {
  const { outline } = report;
  const axes = axesAmong(cells);
  const poolings = (axes.length ? axes : ["method"]).map((x) => ({ x, ...pooling([x], baseline, filters) }));
  const charts = metrics.flatMap((metric) => {
    const own = poolings.map((found) => ({ ...found, metric, series: seriesOf(outline, found.rows, metric, found.x, "method") }));
    const extents = own.flatMap(({ series }) => extentsOf(series));
    return extents.length ? own.map((chart) => ({ ...chart, span: spanOf([...extents, baseline ? 0 : NaN]) })) : [];
  });
  const panels = inSection(id, ".panels");
  panels.dataset.columns = poolings.length === 2 || poolings.length === 4 ? 2 : 3;
  patch(inSection(id, ".key-and-notes"), poolingCautions(poolings), charts.length ? legend(charts[0].series) : note("There is nothing to draw here."));
  figureSlots(panels, charts.length).forEach(({ caption, node }, place) => {
    const { x, metric, series, span, slice, rows } = charts[place];
    const factor = factorNamed(outline, x);
    const levels = factor.levels.filter((level) => rows.some((row) => row.level(x) === level));
    patch(caption, `${metric} against ${x}`, note(slice));
    const label = baseline ? `${metric}, minus ${baseline}'s` : metric;
    drawCurves(node, { factor: { ...factor, levels }, series, label, span, height: 230, hasZero: Boolean(baseline) });
  });
}

function showPaired(query, ticked, filters) {
  const options = [...byId("baseline").options].map(({ value }) => value);
  const baseline = (byId("baseline").value = options.includes(query.get("baseline")) ? query.get("baseline") : options[0]);
  const sheet = report.sheets.find((sheet) => sheet.baseline === baseline);
  const [rows, metrics] = [keptRows(sheet, filters), ticked.filter((metric) => sheet.metrics.includes(metric))];
  showCurves("paired", rows, rows.length ? metrics : [], baseline, filters);
  patch(inSection("paired", ".output"), estimateTable("Paired differences", sheet, rows, [...axesAmong(rows), "method"], metrics));
}

function showLoop(rows, metrics) {
  const { outline } = report;
  const axes = axesAmong(rows);
  const cells = inLevelOrder(outline, groupBy(rows, axes), axes);
  const places = new Map(cells.flatMap((own, place) => own.map((row) => [row, place])));
  const loops = axes.map((name) => {
    const used = new Set(rows.map((row) => row.level(name)));
    const levels = factorNamed(outline, name).levels.filter((level) => used.has(level));
    const listed = levels.length > 20 ? `${levels[0]} to ${levels.at(-1)}` : levels.join(", ");
    return { label: `${name}: ${listed}`, heights: cells.map(([row]) => levels.indexOf(row.level(name)) / (levels.length - 1)) };
  });
  const charts = (axes.length > 1 ? metrics : []).map((label) => ({ label, series: seriesOf(outline, rows, label, "method", "method") }));
  patch(inSection("loop", ".key-and-notes"), charts.length ? legend(charts[0].series) : note("This plot needs a metric, and two factors that vary."));
  figureSlots(inSection("loop", ".panels"), charts.length).forEach(({ node }, number) => {
    for (const { points } of charts[number].series) for (const point of points) point.level = places.get(point.row);
    drawLoop(node, { ...charts[number], count: cells.length, loops });
  });
}

function errorTable(rows) {
  const rates = new Map(report.errorRates.map(([number, promise, text, standing]) => [number, { promise, text, standing }]));
  const promised = rows.filter(({ number }) => rates.has(number));
  const axes = axesAmong(promised);
  const methods = inLevelOrder(report.outline, groupBy(promised, ["method"]), ["method"]);
  const heading = (own) => `${own[0].level("method")} (${[...new Set(own.map(({ number }) => rates.get(number).promise))].join("; ")})`;
  const rateCell = (row) => {
    const { text = "", standing = "" } = rates.get(row?.number) ?? {};
    return numberCell(({ exceeds: "▲ ", near: "△ " }[standing] ?? "") + text, standing);
  };
  return table("Error rates", [...axes, ...methods.map(heading)], groupBy(promised, axes), (cell) => [
    ...axes.map(cell[0].level),
    ...methods.map(([first]) => rateCell(cell.find((row) => row.level("method") === first.level("method")))),
  ]);
}

function timingTable(cells, filters) {
  if (!report.outline.metrics.includes("seconds")) return note("This cube has no timings.");
  const found = pooling([], null, filters);
  const slowest = (method) => {
    const times = cells.filter((row) => row.level("method") === method).map((row) => row.value("seconds"));
    return times.reduce((a, b) => (b.mean > a.mean ? b : a), { mean: -1, text: "–" }).text;
  };
  const toCells = (row) => {
    const { text, n } = row.value("seconds");
    return [row.level("method"), numberCell(text), numberCell(counted(n), "count"), numberCell(slowest(row.level("method")))];
  };
  const mean = found.slice ? `mean, ${found.slice}` : "mean";
  return [poolingCautions([found]), table("Timing", ["method", mean, "fits", "slowest cell"], found.rows, toCells)];
}

// The study's tables are part of the page, so their rows and columns are hidden in place.
function filterTable(node, filters) {
  const [rowLevels, columnLevels] = JSON.parse(node.dataset.levels);
  const isOut = (levels = {}) => Object.entries(levels).some(([name, level]) => filters.has(name) && !filters.get(name).includes(level));
  const body = [...node.tBodies[0].rows];
  const [headings, groups] = [...node.tHead.rows].reverse();
  body.forEach((row, place) => (row.hidden = isOut(rowLevels[place])));
  for (const row of [headings, ...body]) [...row.cells].forEach((cell, place) => (cell.hidden = isOut(columnLevels[place])));
  let start = 0;
  for (const group of groups?.cells ?? []) {
    const end = start + Number((group.dataset.span ??= group.colSpan));
    const shown = [...headings.cells].slice(start, end).filter((cell) => !cell.hidden).length;
    [group.hidden, group.colSpan, start] = [shown === 0, Math.max(shown, 1), end];
  }
}

function showFilters(filters, metrics) {
  const { outline } = report;
  const boxes = outline.metrics.map((metric) => checkbox("metric", metric, metrics.includes(metric)));
  patch(byId("filters"), filterControls(outline, filters, true), element("fieldset", {}, element("legend", {}, "metrics to show"), boxes));
  const levels = describe([...filters.keys()], (name) => filters.get(name).join(",") || "none");
  const clear = changeButton("Clear", [...filters.keys()].map((name) => [`where.${name}`, []]));
  const scope = ". The findings, the verdicts, the study’s figures and its pooled table cells are not filtered. ";
  patch(byId("filtered"), filters.size > 0 && [element("b", {}, `Filtered to ${levels}`), scope, clear]);
}

function show(query) {
  const { outline, sheets: [cells] } = report;
  const filters = filtersIn(outline, query);
  const isTicked = (metric, place) => (query.has("metric") ? query.getAll("metric").includes(metric) : place < METRICS_AT_FIRST);
  const metrics = outline.metrics.filter(isTicked);
  const rows = keptRows(cells, filters);
  const output = (id, content) => patch(inSection(id, ".output"), rows.length ? content() : note("The filters leave no cell."));
  showFilters(filters, metrics);
  for (const node of document.querySelectorAll(":is(#tables, #performance) table[data-levels]")) filterTable(node, filters);
  showCurves("factors", rows, rows.length ? metrics : [], null, filters);
  if (byId("paired")) showPaired(query, metrics, filters);
  if (byId("loop")) showLoop(rows, metrics);
  if (byId("errors")) output("errors", () => errorTable(rows));
  output("cells", () => estimateTable("All cells", cells, rows, [...axesAmong(rows), "method"], metrics));
  output("timing", () => timingTable(rows, filters));
}

unpacked().then((data) => {
  report = data;
  patch(inSection("failures", ".output"), problemTable(report.problems, true));
  bindControls(document.body);
  followAddress(show);
  document.querySelector("main").setAttribute("aria-busy", "false");
});
