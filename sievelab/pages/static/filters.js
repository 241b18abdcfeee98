// The filters: a group of checkboxes for each factor, kept in the address as `where.FACTOR`.

const MOST_UNFOLDED_LEVELS = 8;

// The ticked levels of each factor that the address filters.
function filtersIn(outline, query) {
  const filters = new Map();
  for (const { name, levels } of outline.factors) {
    const ticked = query.getAll(`where.${name}`);
    if (ticked.length) filters.set(name, levels.filter((level) => ticked.includes(level)));
  }
  return filters;
}

const checkbox = (name, value, checked, text = value) =>
  element("label", {}, element("input", { type: "checkbox", name, value, checked }), " ", text);

function filterControls(outline, filters, unfolded) {
  const varying = [outline.factors.at(-1), ...varyingAxes(outline)].filter(({ levels }) => levels.length > 1);
  return varying.map(({ name, levels }) => {
    const key = `where.${name}`;
    const ticked = filters.get(name) ?? levels;
    const state = !filters.has(name) ? "all" : ticked.length === 1 ? ticked[0] : `${ticked.length} of ${levels.length}`;
    return element(
      "details",
      { class: "filter", open: unfolded && levels.length <= MOST_UNFOLDED_LEVELS },
      element("summary", {}, element("b", {}, name), `: ${state}`),
      element(
        "div",
        { role: "group", "aria-label": name },
        levels.map((level) => checkbox(key, level, ticked.includes(level))),
        levels.length > 2 && [
          changeButton("All", [[key, []]], { "aria-label": `All levels of ${name}` }),
          changeButton("None", [[key, [""]]], { "aria-label": `No level of ${name}` }),
        ],
      ),
    );
  });
}
