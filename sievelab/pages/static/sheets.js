// Reading what pages/sheets.py writes. Every number and its text come from there.

const factorNamed = (outline, name) => outline.factors.find((factor) => factor.name === name);
const varyingAxes = (outline) => outline.factors.filter(({ name, levels }) => name !== "method" && levels.length > 1);
const describe = (names, levelOf) => names.map((name) => `${name}=${levelOf(name)}`).join(" ");

// A sheet's rows. `level` gives a row's level of a factor, and `value` its estimate of a metric.
function rowsOf(sheet) {
  return (sheet.rows ??= sheet.at.map((levels, number) => {
    const [done, failed, pending, inapplicable] = sheet.counts[number];
    const level = (name) => levels[sheet.by.indexOf(name)];
    const value = (metric) => {
      const [text, n, mean, low, high] = sheet.values[sheet.metrics.indexOf(metric)][number];
      return { text, n, mean, low, high };
    };
    return { number, levels, done, failed, pending, inapplicable, level, value };
  }));
}

// The rows with the same levels of these factors, in the order of their first rows.
function groupBy(rows, names) {
  const groups = new Map();
  for (const row of rows) {
    const key = names.map(row.level).join("\n"); // A level's text has no line break.
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return [...groups.values()];
}

// Sorts groups of rows by the order of their levels.
function inLevelOrder(outline, groups, names) {
  const places = names.map((name) => new Map(factorNamed(outline, name).levels.map((level, place) => [level, place])));
  const gap = (a, b, depth) => places[depth].get(a.level(names[depth])) - places[depth].get(b.level(names[depth]));
  return groups.sort(([a], [b]) => names.map((_, depth) => gap(a, b, depth)).find(Boolean) ?? 0);
}

function styleOf(outline, name, level) {
  const place = factorNamed(outline, name).levels.indexOf(level);
  return name === "method" ? outline.methodStyles[place] : outline.otherStyles[place % outline.otherStyles.length];
}

// A series for each level of the factor `by`, or a single one, with a metric's points along `x`.
function seriesOf(outline, rows, metric, x, by) {
  const names = by ? [by] : [];
  return inLevelOrder(outline, groupBy(rows, names), names).map((own) => {
    const level = by && own[0].level(by);
    const name = !by ? "" : by === "method" ? level : `${by}=${level}`;
    const points = own.map((row) => ({ row, level: row.level(x), ...row.value(metric) }));
    const style = by ? styleOf(outline, by, level) : outline.otherStyles[1];
    return { name, style, points: points.filter((point) => point.mean !== null) };
  });
}

// Estimates with their counts. A difference is bold where its interval leaves out 0.
function estimateTable(label, sheet, rows, names, metrics, action = null) {
  const valueless = (row) => (metrics.length === 1 && !sheet.baseline ? row.done - row.value(metrics[0]).n : 0);
  const tallies = [
    ["no value", valueless],
    ["failed fits", (row) => row.failed],
    ["pending", (row) => row.pending],
    ["not applicable", (row) => row.inapplicable],
  ].filter(([, count]) => rows.some(count));
  const estimate = ({ text, n, low, high }) => [
    numberCell(text, sheet.baseline && (low > 0 || high < 0) ? "clear" : ""),
    numberCell(counted(n), "count"),
  ];
  const headings = [...names, ...metrics.flatMap((metric) => [metric, "values"]), ...tallies.map(([text]) => text)];
  return table(label, action ? [...headings, "cell"] : headings, rows, (row) => [
    ...names.map(row.level),
    ...metrics.flatMap((metric) => estimate(row.value(metric))),
    ...tallies.map(([, count]) => numberCell(counted(count(row)))),
    ...(action ? [action(row)] : []),
  ]);
}
