// The filters, and the sections that follow them.

const SECONDS = data.metrics.indexOf("seconds");
const MOST_ROWS = 1000;
const form = document.getElementById("filters");
const baseline = document.getElementById("baseline");

const note = (text) => element("p", { class: "note" }, text);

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
  const suffix = rows[0].isDifference ? ", difference" : "";
  const axes = varyingAxes(rows);
  return metrics.flatMap((metric) => {
    const shown = seriesOf(rows, metric, () => 0);
    if (!shown.length) return [];
    const charts = (axes.length ? axes : [METHOD]).map((factor) => {
      const codes = usedLevels(rows, factor);
      const series = seriesOf(rows, metric, (row) => codes.indexOf(row.at[factor]));
      const levels = codes.map((code) => data.factors[factor].levels[code]);
      return factorChart(data.factors[factor], levels, series, data.metrics[metric] + suffix, axes.length < 2, Boolean(suffix));
    });
    return [element("h3", {}, data.metrics[metric]), legend(shown), ...charts];
  });
}

function differenceCell(value) {
  const { mean, low, high } = value;
  if (mean === null) return numberCell("–");
  if (low === null) return numberCell(withError(value));
  return numberCell(`${withError(value)} (${toError(low, value)}, ${toError(high, value)})`, low > 0 || high < 0 ? "clear" : "");
}

function showPaired(all, ticked) {
  const metrics = ticked.filter((metric) => metric !== SECONDS);
  const rows = all
    .map((row) => ({ ...row, values: row.differences[baseline.selectedIndex], isDifference: true }))
    .filter((row) => row.values.length);
  if (!rows.length) return [note("The filters leave no method that shares a cell with the baseline.")];
  const factors = [...varyingAxes(rows), METHOD];
  const listed = table([...namesOf(factors), ...metrics.map((metric) => data.metrics[metric])], rows, (row) => [
    ...factors.map((factor) => levelOf(row, factor)),
    ...metrics.map((metric) => differenceCell(valueOf(row, metric))),
  ]);
  return [...showFactors(rows, metrics), element("div", { class: "scroll" }, listed)];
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
  const excess = mean - (row.promise.level ?? Infinity);
  const [sign, style] = mcse !== null && excess > 2 * mcse ? ["▲ ", "exceeds"] : excess > 0 ? ["△ ", "near"] : ["", ""];
  return numberCell(`${sign}${(100 * mean).toFixed(1)} ± ${mcse === null ? "?" : (100 * mcse).toFixed(1)}`, style);
}

function showErrors(rows) {
  const promised = rows.filter((row) => row.promise);
  if (!promised.length) return [note("None of these methods has an error rate.")];
  const axes = varyingAxes(promised);
  const methods = byMethod(promised);
  const headings = methods.map((own) => {
    const texts = own.map(({ promise: { metric, level } }) =>
      data.metrics[metric] + (level === null ? ", no level" : ` ≤ ${rounded(100 * level)}%`));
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
  const sections = { factors: showFactors, paired: showPaired, loop: showLoop, errors: showErrors, cells: showCells, timing: showTiming };
  for (const [id, show] of Object.entries(sections)) {
    const output = document.querySelector(`#${id} .output`);
    output?.replaceChildren(...(rows.length ? show(rows, metrics) : [note("The filters leave no cell.")]));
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
baseline?.addEventListener("change", update);
update();
