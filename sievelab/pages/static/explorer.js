// The explorer. The server turns the address into a view; this draws it, with the controls for the next.

const SHOWS = [["curves", "Curves"], ["map", "Best method"], ["cell", "One cell"]];
const EXPORTS = [["svg", "SVG"], ["pdf", "PDF"], ["csv", "CSV"], ["tex", "LaTeX"]];
const RECIPES = [["command", "Command"], ["python", "Python"], ["figure", "In a study"]];
const OUTLIERS_A_METHOD = 5;
const SECONDS_BETWEEN_LOOKS = 5;
let latest = 0;
let nextLook = null;

// With `fresh` the server reads the cube again, which is how a growing one is followed.
async function load(query, fresh) {
  const [number, start] = [++latest, performance.now()];
  clearTimeout(nextLook);
  byId("view").setAttribute("aria-busy", "true");
  const view = await ask(`view.json?${query}${fresh ? "&fresh" : ""}`);
  if (number !== latest) return;
  show(view, query);
  byId("view").setAttribute("aria-busy", "false");
  const pause = Math.max(1000 * SECONDS_BETWEEN_LOOKS, 10 * (performance.now() - start));
  const look = () => (document.hidden ? (nextLook = setTimeout(look, pause)) : load(query, true));
  if (view.counts?.pending) nextLook = setTimeout(look, pause);
}

async function ask(path) {
  try {
    const response = await fetch(path);
    const isJson = response.headers.get("Content-Type") === "application/json";
    return isJson ? await response.json() : { error: await response.text() };
  } catch {
    return { error: "The explorer does not answer. Start sievelab explore again, and open the address that it prints." };
  }
}

function show(view, query) {
  const { outline, error } = view;
  const restart = element("a", { href: `?${new URLSearchParams({ token: query.get("token") })}` }, "Start again");
  patch(byId("error"), error ? caution([error, " ", outline && restart]) : []);
  byId("shown").hidden = Boolean(error);
  if (!outline) return;
  document.title = `${outline.study}: sievelab explorer`;
  patch(byId("study"), outline.study);
  const chosen = view.choice?.show ?? query.get("show") ?? "curves";
  const shows = SHOWS.filter(([key]) => key !== "map" || varyingAxes(outline).length > 1);
  patch(byId("shows"), shows.map(([key, text]) => changeButton(text, [["show", [key]]], { "aria-pressed": String(key === chosen) })));
  patch(byId("filters"), filterControls(outline, filtersIn(outline, query), false));
  if (error) return patch(byId("choosers"), [...byId("choosers").childNodes].map((node) => withAddress(node, query)));
  const parts = { curves: showCurves, map: showMap, cell: showCell }[chosen](view, query);
  patch(byId("choosers"), chooser("Metric", "metric", outline.metrics, view.choice.metric), parts.choosers);
  patch(byId("title"), view.title);
  patch(byId("notes"), note([...view.remarks, parts.note].join(" ")), view.cautions.length > 0 && caution(view.cautions.join(" ")));
  patch(byId("legend"), parts.legend ?? []);
  patch(byId("numbers"), parts.numbers);
  const hasValues = rowsOf(view.sheet).some((row) => row.value(view.choice.metric).mean !== null);
  const links = EXPORTS.slice(hasValues ? 0 : 2).map(([suffix, text]) => element("a", { href: `export.${suffix}?${query}`, download: true }, text));
  patch(byId("exports"), "Export as ", links);
  patch(byId("recipes"), RECIPES.map(([key, text]) => recipe(text, view.recipes[key])));
  if (byId("problems").open) showProblems();
}

// A control as the address has it, for a view that the server refused.
function withAddress(control, query) {
  const copy = control.cloneNode(true);
  const [old, select] = [control, copy].map((node) => node.querySelector("select"));
  if (select) select.value = query.get(select.name) ?? old.value;
  for (const box of copy.querySelectorAll("input")) box.checked = query.getAll(box.name).includes(box.value);
  return copy;
}

const recipe = (title, text) =>
  element("div", { class: "recipe" }, element("h3", {}, title), element("pre", {}, text), copyButton(text, "Copy"));

// The way to the replicates behind a row or a tile.
const toCell = (names, levelOf) => [["show", ["cell"]], ...names.filter((name) => name !== "method").map((name) => [`cell.${name}`, [levelOf(name)]])];

// A factor with only the levels that these rows have.
function factorIn(outline, name, rows) {
  const [factor, used] = [factorNamed(outline, name), new Set(rows.map((row) => row.level(name)))];
  return { ...factor, levels: factor.levels.filter((level) => used.has(level)) };
}

function showCurves({ outline, choice, sheet, varying }) {
  const { metric, x, series, panels, baseline } = choice;
  const rows = rowsOf(sheet);
  const colouredBy = series ?? (x === "method" || !panels.includes("method") ? "method" : null);
  const all = seriesOf(outline, rows, metric, x, colouredBy);
  const groups = inLevelOrder(outline, groupBy(rows, panels), panels);
  const factor = factorIn(outline, x, rows);
  const shared = {
    factor,
    label: baseline ? `${metric}, minus ${baseline}'s` : metric,
    height: groups.length === 1 ? 400 : groups.length <= 2 ? 340 : 230,
    span: spanOf([...extentsOf(all), baseline ? 0 : NaN]),
    isLog: choice.log_x,
    hasZero: Boolean(baseline),
    onPick: (row) => changeAddress(toCell(sheet.by, row.level)),
  };
  drawPanels(groups.length).forEach(({ caption, node }, place) => {
    patch(caption, describe(panels, groups[place][0].level));
    drawCurves(node, { ...shared, series: seriesOf(outline, groups[place], metric, x, colouredBy) });
  });
  const free = varying.filter((name) => name !== x);
  const unplaced = free.filter((name) => name !== series && name !== "method");
  const methods = outline.factors.at(-1).levels;
  const names = varying.filter((name) => sheet.by.includes(name));
  const open = (row) => changeButton("Replicates", toCell(sheet.by, row.level));
  return {
    choosers: [
      methods.length > 1 && chooser("Show", "baseline", [["", "values"], ...methods.map((name) => [name, `minus ${name}`])], baseline ?? ""),
      chooser("x", "x", varying, x),
      chooser("Series", "series", [["", "none"], ...free], series ?? ""),
      unplaced.length > 0 && element("fieldset", {}, element("legend", {}, "Panels (unticked: pooled)"),
        unplaced.map((name) => checkbox("panels", name, panels.includes(name)))),
      factor.numeric && Number(factor.levels[0]) > 0 && checkbox("log_x", "true", choice.log_x, "Logarithmic x"),
    ],
    note: all.some(({ points }) => points.length) ? "Bars are 95% Monte Carlo intervals. Click a point for its replicates." : "No fit here has a value of this metric.",
    legend: legend(all),
    numbers: [
      note(baseline ? "Difference ± Monte Carlo standard error (95% interval); bold where that leaves out 0." : "Mean ± Monte Carlo standard error."),
      estimateTable("The numbers", sheet, rows, names, [metric], open),
    ],
  };
}

function drawPanels(count) {
  patch(byId("picked"));
  byId("charts").dataset.columns = count === 4 ? 2 : Math.min(count, 3);
  return figureSlots(byId("charts"), count);
}

function showMap({ outline, choice, sheet, varying, winners, key, title }) {
  const names = [choice.x, choice.y];
  const [columns, rows] = names.map((name) => factorIn(outline, name, rowsOf(sheet)).levels);
  const [{ caption, node }] = drawPanels(1);
  const height = Math.min(70 + 60 * rows.length, 480);
  const [width, depth] = [(node.clientWidth - 90) / columns.length, (height - 60) / rows.length];
  const cellOf = ({ at }) => toCell(names, (name) => at[names.indexOf(name)]);
  const tiles = winners.map((winner) => {
    const { at, method, marks, text } = winner;
    const { colour, marker } = styleOf(outline, "method", method);
    const hasRoom = depth >= 28 && width >= 6.3 * Math.max(method.length + 3, text.length);
    const words = hasRoom ? `${method} ${marks}\n${text}` : width >= 10 && depth >= 10 ? `${MARKERS[marker][2]}\ufe0e${width >= 32 ? marks : ""}` : "";
    const hint = `${names[0]}=${at[0]} ${names[1]}=${at[1]}: ${method} ${marks} ${text}`;
    return { x: columns.indexOf(at[0]), y: rows.indexOf(at[1]), colour, text: words, hint, winner };
  });
  patch(caption);
  const axes = { x: namedAxis(choice.x, columns, lettersAcross(node)), y: namedAxis(choice.y, rows) };
  drawTiles(node, { ...axes, tiles, label: title, height, onPick: ({ winner }) => changeAddress(cellOf(winner)) });
  const winning = outline.factors.at(-1).levels.filter((name) => winners.some(({ method }) => method === name));
  const axisNames = varying.filter((name) => name !== "method");
  return {
    choosers: [
      chooser("Best is", "best", ["highest", "lowest"], choice.best),
      chooser("x", "x", axisNames, choice.x),
      chooser("y", "y", axisNames.filter((name) => name !== choice.x), choice.y),
    ],
    note: key,
    legend: legend(winning.map((name) => ({ name, style: styleOf(outline, "method", name) }))),
    numbers: table("The numbers", [...names, "best", choice.metric, "values", "next", "best minus next", "cell"], winners, (winner) => [
      ...winner.at,
      `${winner.method} ${winner.marks}`,
      numberCell(winner.text),
      numberCell(counted(winner.n), "count"),
      winner.next ?? "",
      numberCell(winner.lead),
      changeButton("Replicates", cellOf(winner)),
    ]),
  };
}

function showCell({ outline, choice, sheet, replicates, failures }, query) {
  const { metric } = choice;
  const rows = rowsOf(sheet);
  const series = seriesOf(outline, rows, metric, "method", "method").map((own) => {
    const { numbers, values, replay, method } = replicates.find(({ method }) => method === own.name);
    const dots = numbers.map((number, place) => {
      const value = values[place];
      const text = typeof value === "number" ? String(Number(value.toPrecision(6))) : value;
      return { method, number, text, value: Number(value), replay: replay && replay + number, hint: `${method}, replicate ${number}: ${text}` };
    });
    return { ...own, dots };
  });
  const [{ caption, node }] = drawPanels(1);
  const pick = ({ hint, replay }) => patch(byId("picked"), recipe(hint, replay));
  patch(caption);
  drawReplicates(node, { series, label: metric, height: 340, onPick: pick });
  const outliers = series.flatMap(({ dots }) => dots.slice(0, OUTLIERS_A_METHOD));
  const filters = filtersIn(outline, query);
  const isCut = replicates.some(({ count, numbers }) => count > numbers.length);
  return {
    choosers: varyingAxes(outline).map(({ name, levels }) => chooser(name, `cell.${name}`, filters.get(name) ?? levels, rows[0].level(name))),
    note: `A dot is what one replicate adds to the metric${replicates[0]?.replay ? ": click it for its replay command" : ""}. Beside the dots is their summary, with its 95% interval.${isCut ? " Only the dots farthest from the median are drawn." : ""}`,
    numbers: [
      estimateTable("The numbers", sheet, rows, ["method"], [metric]),
      element("h3", {}, "The replicates farthest from their method's median"),
      table("Outliers", ["method", "replicate", metric, "command"], outliers, ({ method, number, text, replay }) => [
        method, numberCell(String(number)), numberCell(text), copyButton(replay),
      ]),
      failures.length > 0 && [
        element("h3", {}, "Failed replicates"),
        table("Failed replicates", ["method", "replicate", "message", "command"], failures, ({ where, error, replay }) => [
          String(where.method), numberCell(String(where.replicate)), element("td", { class: "message" }, error), copyButton(replay),
        ]),
      ],
    ],
  };
}

async function showProblems() {
  const problems = await ask(`problems.json?${address()}`);
  patch(byId("problems").lastChild, problems.error ? caution(problems.error) : problemTable(problems));
}

bindControls(document.body);
byId("problems").addEventListener("toggle", ({ target }) => target.open && showProblems());
followAddress((query) => load(query, latest === 0));
