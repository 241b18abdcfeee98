// The filters, and the sections that follow them. The last factor is the method.

const data = JSON.parse(document.getElementById("data").textContent);
const METHOD = data.factors.length - 1;
const SECONDS = data.metrics.indexOf("seconds");
const MOST_ROWS = 1000;
const form = document.getElementById("filters");

const levelOf = (row, factor) => data.factors[factor].levels[row.at[factor]];
const sum = (values) => values.reduce((total, value) => total + value, 0);
const note = (text) => element("p", { class: "note" }, text);

function valueOf(row, metric) {
  const [mean, mcse, low, high, n] = row.values[metric];
  return { mean, mcse, low, high, n };
}

function groupBy(rows, key) {
  const groups = new Map();
  for (const row of rows) (groups.get(key(row)) ?? groups.set(key(row), []).get(key(row))).push(row);
  return [...groups.values()];
}

const distinct = (rows) => groupBy(rows, (row) => row.cell).map((copies) => copies[0]);
const byMethod = (rows) => groupBy(rows, (row) => row.at[METHOD]).sort((a, b) => a[0].at[METHOD] - b[0].at[METHOD]);
const byCell = (rows) => groupBy(rows, (row) => row.at.slice(0, METHOD).join());

function usedLevels(rows, factor) {
  const { numeric, levels } = data.factors[factor];
  const codes = [...new Set(rows.map((row) => row.at[factor]))];
  return codes.sort((a, b) => (numeric ? levels[a] - levels[b] : a - b));
}

const varyingAxes = (rows) => [...Array(METHOD).keys()].filter((axis) => usedLevels(rows, axis).length > 1);

// Standard errors add up among cells that share their data, which bounds any correlation.
function average(rows, metric) {
  const cells = distinct(rows).filter((row) => valueOf(row, metric).mean !== null);
  if (cells.length < 2) return cells.length ? { ...valueOf(cells[0], metric), cells: 1 } : { mean: null };
  const total = (group, field) => sum(group.map((row) => valueOf(row, metric)[field] ?? NaN));
  const mean = total(cells, "mean") / cells.length;
  const variance = sum(groupBy(cells, (row) => row.data).map((group) => total(group, "mcse") ** 2));
  const mcse = Math.sqrt(variance) / cells.length;
  if (Number.isNaN(mcse)) return { mean, mcse: null, low: null, high: null, cells: cells.length };
  return { mean, mcse, low: mean - 1.96 * mcse, high: mean + 1.96 * mcse, cells: cells.length };
}

// One series a method, with a point for each slot that `slotOf` puts its rows in.
function seriesOf(rows, metric, slotOf) {
  const series = byMethod(rows).map((own) => ({
    name: levelOf(own[0], METHOD),
    style: data.styles[own[0].at[METHOD]],
    points: groupBy(own, slotOf)
      .map((group) => ({ slot: slotOf(group[0]), ...average(group, metric) }))
      .filter((point) => point.mean !== null)
      .sort((a, b) => a.slot - b.slot),
  }));
  return series.filter((each) => each.points.length);
}

// A cell is text, or an element such as `numberCell` makes.
function table(headings, rows, toCells) {
  const cell = (value) => (value instanceof Element ? value : element("td", {}, value));
  const body = rows.slice(0, MOST_ROWS).map((row) => element("tr", {}, toCells(row).map(cell)));
  const aligned = (i) => ({ class: body[0].children[i].classList.contains("number") ? "number" : "" });
  const head = element("tr", {}, headings.map((text, i) => element("th", aligned(i), text)));
  const rest = rows.length > MOST_ROWS ? [note(`The first ${MOST_ROWS} of ${rows.length} rows; filter to see others.`)] : [];
  return [...rest, element("table", {}, element("thead", {}, head), element("tbody", {}, body))];
}

const numberCell = (text, more = "") => element("td", { class: `number ${more}` }, String(text));
const namesOf = (factors) => factors.map((factor) => data.factors[factor].name);

function showFactors(rows, metrics) {
  const axes = varyingAxes(rows);
  return metrics.flatMap((metric) => {
    const shown = seriesOf(rows, metric, () => 0);
    if (!shown.length) return [];
    const charts = (axes.length ? axes : [METHOD]).map((factor) => {
      const codes = usedLevels(rows, factor);
      const series = seriesOf(rows, metric, (row) => codes.indexOf(row.at[factor]));
      const levels = codes.map((code) => data.factors[factor].levels[code]);
      return factorChart(data.factors[factor], levels, series, data.metrics[metric], axes.length < 2);
    });
    return [element("h3", {}, data.metrics[metric]), legend(shown), ...charts];
  });
}

function showLoop(rows, metrics) {
  const axes = varyingAxes(rows);
  if (axes.length < 2) return [note("This plot needs two factors that vary.")];
  const cells = byCell(rows);
  const slots = new Map(cells.flatMap((group, slot) => group.map((row) => [row, slot])));
  const loops = axes.map((axis) => {
    const codes = usedLevels(rows, axis);
    const { name, levels } = data.factors[axis];
    const heights = cells.map(([row]) => codes.indexOf(row.at[axis]) / (codes.length - 1));
    return { label: `${name}: ${codes.map((code) => levels[code]).join(", ")}`, heights };
  });
  return metrics.flatMap((metric) => {
    const series = seriesOf(rows, metric, (row) => slots.get(row));
    return series.length ? [legend(series), loopChart(loops, cells.length, series, data.metrics[metric])] : [];
  });
}

function errorCell(row) {
  if (!row) return numberCell("");
  const { mean, mcse } = valueOf(row, row.promise.metric);
  if (mean === null) return numberCell("–");
  const excess = mean - row.promise.level;
  const [sign, style] = mcse !== null && excess > 2 * mcse ? ["▲ ", "exceeds"] : excess > 0 ? ["△ ", "near"] : ["", ""];
  return numberCell(`${sign}${(100 * mean).toFixed(1)} ± ${mcse === null ? "?" : (100 * mcse).toFixed(1)}`, style);
}

function showErrors(rows) {
  const promised = rows.filter((row) => row.promise);
  if (!promised.length) return [note("None of these methods has both a level and the metric for it.")];
  const axes = varyingAxes(promised);
  const methods = byMethod(promised);
  const headings = methods.map((own) => {
    const texts = own.map(({ promise }) => `${data.metrics[promise.metric]} ≤ ${rounded(100 * promise.level)}%`);
    return `${levelOf(own[0], METHOD)} (${[...new Set(texts)].join(", ")})`;
  });
  return table([...namesOf(axes), ...headings], byCell(promised), (cell) => [
    ...axes.map((axis) => levelOf(cell[0], axis)),
    ...methods.map(([first]) => errorCell(cell.find((row) => row.at[METHOD] === first.at[METHOD]))),
  ]);
}

function showCells(rows, metrics) {
  const factors = [...varyingAxes(rows), METHOD];
  const tallies = ["failed", "pending", "not applicable"];
  const counted = [...tallies.keys()].filter((i) => rows.some((row) => row.counts[i]));
  const headings = [...namesOf(factors), ...metrics.map((m) => data.metrics[m]), ...counted.map((i) => tallies[i])];
  return table(headings, rows, (row) => [
    ...factors.map((factor) => levelOf(row, factor)),
    ...metrics.map((m) => valueOf(row, m)).map((v) => numberCell(v.n ? `${withError(v)} (${v.n})` : "–")),
    ...counted.map((i) => numberCell(row.counts[i])),
  ]);
}

function showTiming(rows) {
  if (SECONDS < 0) return [note("This cube has no timings.")];
  return table(["method", "seconds a fit", "slowest cell", "fits", "core-hours"], byMethod(rows), (own) => {
    const times = distinct(own).map((row) => valueOf(row, SECONDS));
    const slowest = times.reduce((a, b) => (b.mean > a.mean ? b : a));
    const hours = sum(times.map(({ mean, n }) => mean * n)) / 3600;
    const cells = [withError(average(own, SECONDS)), withError(slowest), sum(times.map(({ n }) => n)), rounded(hours)];
    return [levelOf(own[0], METHOD), ...cells.map((text) => numberCell(text))];
  });
}

// The study's tables are part of the page, so their rows and columns are hidden in place.
function filterTable(node, kept) {
  const [rowLevels, columnLevels] = JSON.parse(node.dataset.levels);
  const isOut = (levels = {}) => data.factors.some((factor, i) =>
    Object.hasOwn(levels, factor.name) && !kept[i].has(factor.levels.indexOf(levels[factor.name])));
  const body = [...node.tBodies[0].rows];
  const [headings, groups] = [...node.tHead.rows].reverse();
  body.forEach((row, i) => (row.hidden = isOut(rowLevels[i])));
  for (const row of [headings, ...body]) [...row.cells].forEach((cell, j) => (cell.hidden = isOut(columnLevels[j])));
  let start = 0;
  for (const group of groups?.cells ?? []) {
    const end = start + Number((group.dataset.span ??= group.colSpan));
    const shown = [...headings.cells].slice(start, end).filter((cell) => !cell.hidden).length;
    [group.hidden, group.colSpan, start] = [shown === 0, Math.max(shown, 1), end];
  }
}

function update() {
  const ticked = new FormData(form);
  const kept = data.factors.map((_, factor) => new Set(ticked.getAll(`factor-${factor}`).map(Number)));
  const rows = data.rows.filter((row) => row.at.every((code, factor) => kept[factor].has(code)));
  const metrics = ticked.getAll("metric").map(Number);
  for (const node of document.querySelectorAll("table[data-levels]")) filterTable(node, kept);
  const sections = { factors: showFactors, loop: showLoop, errors: showErrors, cells: showCells, timing: showTiming };
  for (const [id, show] of Object.entries(sections)) {
    const content = rows.length ? show(rows, metrics) : [note("The filters leave no cell.")];
    document.querySelector(`#${id} .output`).replaceChildren(...content);
  }
}

function checkboxes(title, name, codes, texts, isTicked = () => true) {
  const box = (code) => element("input", { type: "checkbox", name, value: code, ...(isTicked(code) && { checked: "" }) });
  const labels = codes.map((code) => element("label", {}, box(code), " ", texts[code]));
  return element("fieldset", {}, element("legend", {}, title), labels);
}

for (const factor of [METHOD, ...Array(METHOD).keys()]) {
  const { name, levels } = data.factors[factor];
  const codes = usedLevels(data.rows, factor);
  form.append(Object.assign(checkboxes(name, `factor-${factor}`, codes, levels), { hidden: codes.length < 2 }));
}
form.append(checkboxes("metrics to plot", "metric", [...data.metrics.keys()], data.metrics, (metric) => metric < 3));
form.addEventListener("change", update);
update();
