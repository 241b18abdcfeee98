// The live page. It asks the driver, through the scheduler, and computes nothing but the map's layout.

const SECONDS_UNTIL_STALE = 15;
const SECONDS_OF_PAUSE = 3;
// A large map is drawn less often, since the browser may share its machine with the workers.
const TILES_A_SECOND = 100;
const TIME = new Intl.DateTimeFormat("en-GB", { hour: "2-digit", minute: "2-digit" });
const DAY_AND_TIME = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });
const run = { state: null, results: null, version: "", heardAt: performance.now(), isCutOff: false, request: null };
const map = { progress: null, drawnAt: 0 };
const hasEnded = () => ["finished", "stopped"].includes(run.state?.phase);
const wantedResults = (query) => ({ metric: query.get("metric") ?? "", x: query.get("x") ?? "" });
let layout = null;

function duration(seconds) {
  const [minutes, hours] = [Math.round(seconds / 60), Math.round(seconds / 3600)];
  if (seconds < 100) return `${Math.round(seconds)} s`;
  if (minutes < 100) return `${minutes} min`;
  return hours < 48 ? `${Math.floor(minutes / 60)} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

function clockTime(secondsAhead) {
  const time = new Date(Date.now() + 1000 * secondsAhead);
  return (time.toDateString() === new Date().toDateString() ? TIME : DAY_AND_TIME).format(time);
}

// The scheduler holds back a request with `pause`, until an update is due or the run ends.
async function follow() {
  for (let pause = false; !hasEnded(); ) {
    run.request = new AbortController();
    const query = new URLSearchParams({ ...wantedResults(address()), have: run.version });
    if (pause) query.set("pause", "yes");
    const mapAge = (performance.now() - map.drawnAt) / 1000 + SECONDS_OF_PAUSE;
    if (layout && mapAge * TILES_A_SECOND > layout.cells.length) query.set("progress", "yes");
    const state = await fetch(`sievelab-live.json?${query}`, { signal: run.request.signal })
      .then((response) => response.json())
      .catch(() => null);
    pause = Boolean(state) && !run.request.signal.aborted;
    if (state) receive(state);
    else if (!run.request.signal.aborted) {
      run.isCutOff = true;
      showPhase();
      await new Promise((resume) => setTimeout(resume, 1000 * SECONDS_OF_PAUSE));
    }
  }
}

function receive(state) {
  Object.assign(run, { state, heardAt: performance.now(), isCutOff: false });
  if (state.results) {
    Object.assign(run, { results: state.results, version: state.version });
    layout = layOut(state.results);
  }
  showVitals(state);
  showPhase();
  map.progress = state.progress ?? map.progress;
  if (state.results || (run.results && hasEnded())) showResults(address());
  else if (state.progress) showMap(address());
}

function showPhase() {
  const { state } = run;
  const silence = (performance.now() - run.heardAt) / 1000 + (state?.driverAge ?? 0);
  const isStale = !hasEnded() && (run.isCutOff || silence > SECONDS_UNTIL_STALE);
  const command = (words) => element("code", {}, `sievelab ${words} ${state.cube}`);
  let [name, words] = ["", []];
  if (state?.phase === "finished") {
    const report = state.report ? ["The report is written to ", element("code", {}, state.report)] : ["For a report, run ", command("report")];
    [name, words] = ["Finished", [report, ". For other views, run ", command("explore"), "."]];
  } else if (state?.phase === "stopped") {
    [name, words] = ["Stopped", [state.why]];
  } else if (isStale) {
    [name, words] = ["Stale", [`No news since ${clockTime(-silence)}. The run may have been killed, or the tunnel closed. This page keeps trying.`]];
  } else if (state?.phase === "saving") {
    [name, words] = ["Saving", ["Every replicate is computed."]];
  }
  const banner = name && element("p", { class: `banner ${name.toLowerCase()}` }, element("b", {}, `${name}.`), " ", words);
  patch(byId("phase"), banner || [], state?.trouble ? caution(state.trouble) : []);
  document.body.classList.toggle("is-stale", isStale);
  const title = [name, state?.study, "sievelab"].filter(Boolean).join(" · ");
  if (document.title !== title) document.title = title;
}

function showVitals({ study, done, remaining, fits, rate, secondsLeft, isUpperBound, saveAge, resultsAge, workers, slowest }) {
  patch(byId("study"), study);
  Object.assign(byId("overall"), { max: done + remaining || 1, value: done });
  patch(byId("count"), `${counted(done)} of ${counted(done + remaining)} replicates of this run`);
  const failedMetrics = run.results?.problems.totals["failed metric"] ?? 0;
  const [perUnit, unit] = rate >= 1 ? [rate, "second"] : rate >= 1 / 60 ? [60 * rate, "minute"] : [3600 * rate, "hour"];
  const known = (number, text) => (number == null ? "–" : text(number));
  const tiles = [
    ["fits done", counted(fits.done)],
    ["fits failed", counted(fits.failed), fits.failed],
    ["metrics failed", counted(failedMetrics), failedMetrics],
    ["fits warned", counted(fits.warned)],
    [rate ? `replicates a${unit === "hour" ? "n" : ""} ${unit}` : "rate", known(rate, () => counted(Number(perUnit.toPrecision(3))))],
    [isUpperBound ? "left, at most" : "time left", known(secondsLeft, duration)],
    [isUpperBound ? "finishes by" : "finishes at", known(secondsLeft, clockTime)],
    ["workers running", known(workers?.running, counted)],
    ["busy", known(workers?.busy, counted)],
    ["queued", known(workers?.queued, counted)],
    ["last save", hasEnded() ? known(saveAge, (age) => clockTime(-age)) : known(saveAge, (age) => `${duration(age)} ago`)],
  ];
  patch(byId("vitals"), tiles.map(([name, text, isBad]) =>
    element("div", { class: isBad ? "failed" : false }, element("dt", {}, name), element("dd", {}, text))));
  patch(byId("results-age"), resultsAge == null ? [] : `± is a standard error, a bar a 95% interval${hasEnded() ? "" : `. Means and messages are ${duration(resultsAge)} old`}.`);
  patch(byId("queue"), workers?.reason ? element("p", { class: "alert reason", tabindex: 0 }, workers.reason) : []);
  const cells = ({ what, seconds, replay }) => [numberCell(duration(seconds)), element("td", { class: "message" }, what), copyButton(replay)];
  patch(byId("slowest"), slowest.length ? table("Slowest running replicates", ["for", "replicate", "command"], slowest, cells) : note("None has been in one step for over a second."));
}

// Shares the axes between the map's columns and rows, so that it comes out about square.
function layOut({ outline, cells: sheet }) {
  const sides = [{ names: [], size: 1 }, { names: [], size: 1 }];
  for (const { name, levels } of varyingAxes(outline).sort((a, b) => b.levels.length - a.levels.length)) {
    const side = sides[0].size <= sides[1].size ? sides[0] : sides[1];
    side.names.push(name);
    side.size *= levels.length;
  }
  const rows = rowsOf(sheet);
  const [across, up] = sides.map(({ names }) => {
    const groups = inLevelOrder(outline, groupBy(rows, names), names);
    const places = new Map(groups.flatMap((group, place) => group.map((row) => [row, place])));
    const outer = groups.map(([row]) => (names.length ? row.level(names[0]) : ""));
    const centres = [...new Set(outer)].map((level) => [(outer.indexOf(level) + outer.lastIndexOf(level)) / 2, level]);
    const ticks = centres.filter((_, place) => place % Math.ceil(centres.length / 10) === 0);
    const label = names.length > 1 ? `${names[0]}, then ${names.slice(1).join(", ")}` : names[0];
    return { places, axis: { label, ticks, start: -0.5, end: groups.length - 0.5, hidden: !names.length } };
  });
  across.axis.slanted = across.axis.ticks.map(([, level]) => level).join("  ").length > 45;
  const names = varyingAxes(outline).map(({ name }) => name);
  const cells = groupBy(rows, names).map((own) => ({
    rows: own,
    x: across.places.get(own[0]),
    y: up.places.get(own[0]),
    name: describe(names, own[0].level) || "The only cell",
  }));
  return { x: across.axis, y: up.axis, cells };
}

const pickedCell = (query) => layout.cells.find(({ name }) => name === query.get("cell")) ?? layout.cells[0];
const pickCell = ({ name }) => changeAddress([["cell", [name]]]);
const colouringMethod = (query) => run.results.outline.factors.at(-1).levels.find((name) => name === query.get("colour"));

function showMap(query) {
  const { metric } = run.results;
  const method = colouringMethod(query);
  const total = (rows, kind) => rows.reduce((sum, { number }) => sum + map.progress[kind][number], 0);
  const tiles = layout.cells.map((cell) => {
    const [ended, failed, pending] = ["ended", "failed", "pending"].map((kind) => total(cell.rows, kind));
    const value = cell.rows.find((row) => row.level("method") === method)?.value(metric);
    const shade = method ? value?.mean ?? NaN : ended ? (100 * ended) / (ended + pending) : NaN;
    const words = method ? value?.text ?? "–" : `${counted(ended)} of ${counted(ended + pending)} fits`;
    return { ...cell, shade, text: failed ? "×" : "", hint: `${cell.name}: ${words}${failed ? `, ${counted(failed)} failed` : ""}` };
  });
  const { start, end } = spanOf(tiles.map(({ shade }) => shade));
  const shading = method ? { low: start, high: end } : { low: 0, high: 100 };
  for (const tile of tiles) tile.ink = tile.shade < (shading.low + shading.high) / 2 ? "white" : "black";
  const what = method ? `${metric} of ${method}` : "percent of the fits that have ended";
  const label = `A map of the cells, by ${what}. The arrow keys pick a cell.`;
  map.drawnAt = performance.now();
  drawTiles(byId("map"), { x: layout.x, y: layout.y, tiles, label, height: 290, shading, picked: pickedCell(query), onPick: pickCell });
  patch(byId("map-note"), `Colour: ${what}. × marks failed fits. Click a cell, or use the arrow keys.`);
}

function showResults(query) {
  const { outline, metric, x, cells, curves, remarks, cautions, problems } = run.results;
  const methods = outline.factors.at(-1);
  const axes = varyingAxes(outline).map(({ name }) => name);
  patch(
    byId("controls"),
    chooser("Metric", "metric", outline.metrics, metric),
    chooser("Colour the map by", "colour", [["", "progress"], ...methods.levels.map((name) => [name, `${metric} of ${name}`])], colouringMethod(query) ?? ""),
    axes.length > 0 && chooser("Curves against", "x", axes, x),
  );
  // Other results would need the driver.
  for (const select of byId("controls").elements) select.disabled = hasEnded() && select.name !== "colour";
  showMap(query);
  const cell = pickedCell(query);
  patch(byId("cell-title"), cell.name);
  drawCurves(byId("cell-chart"), { factor: methods, series: seriesOf(outline, cell.rows, metric, "method", "method"), label: metric, height: 190 });
  patch(byId("cell-numbers"), estimateTable("The cell's methods", cells, cell.rows, ["method"], [metric]));
  const series = seriesOf(outline, rowsOf(curves), metric, x, "method");
  patch(byId("curves-title"), `${metric} against ${x}`);
  drawCurves(byId("curves"), { factor: factorNamed(outline, x), series, label: metric, height: 270 });
  patch(byId("curves-key"), legend(series), note(remarks.join(" ")));
  patch(byId("curve-numbers"), estimateTable("The numbers of the curves", curves, rowsOf(curves), [...new Set([x, "method"])], [metric]));
  patch(byId("cautions"), [[...cautions, ...curves.cautions].join(" ")].filter(Boolean).map(caution));
  patch(byId("problems"), problemTable(problems));
}

// The nearest cell that way, since a study may list only some.
byId("map").addEventListener("keydown", (event) => {
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
  if (!step || !layout || event.altKey) return;
  event.preventDefault();
  const from = pickedCell(address());
  const ahead = ({ x, y }) => (x - from.x) * step[0] + (y - from.y) * step[1];
  const aside = ({ x, y }) => Math.abs((x - from.x) * step[1] + (y - from.y) * step[0]);
  const [next] = layout.cells.filter((cell) => ahead(cell) > 0).sort((a, b) => ahead(a) - ahead(b) || aside(a) - aside(b));
  if (next) pickCell(next);
});

let asked = JSON.stringify(wantedResults(address()));
bindControls(byId("controls"));
followAddress((query) => {
  const wanted = JSON.stringify(wantedResults(query));
  if (wanted !== asked && !hasEnded()) run.request?.abort();
  else if (run.results) showResults(query);
  asked = wanted;
});
setInterval(showPhase, 1000 * SECONDS_OF_PAUSE);
follow();
