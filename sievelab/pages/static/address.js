// A page's view lives in its address's query, so it survives reload and Back, and can be passed on.

const address = () => new URLSearchParams(location.search);
let showView = () => {};

// Shows the view now, and again whenever the address changes.
function followAddress(show) {
  let shown = null;
  showView = () => {
    if (location.search === shown) return; // Only the anchor has moved.
    shown = location.search;
    show(address());
  };
  addEventListener("popstate", showView);
  showView();
}

// Each change is a key with its new values. They go first, since the latest wish counts most.
function changeAddress(changes) {
  const query = new URLSearchParams();
  const old = address();
  for (const [key, values] of [["token", old.getAll("token")], ...changes]) {
    old.delete(key);
    for (const value of values) query.append(key, value);
  }
  for (const [key, value] of old) query.append(key, value);
  history.pushState(null, "", `?${query}`);
  showView();
}

// Has each chooser and checkbox in a node change the address. A checkbox stands for its whole group.
function bindControls(node) {
  node.addEventListener("submit", (event) => event.preventDefault());
  node.addEventListener("change", ({ target }) => {
    if (target.type !== "checkbox") return changeAddress([[target.name, [target.value]]]);
    const boxes = [...node.querySelectorAll("input")].filter((box) => box.name === target.name);
    const ticked = boxes.filter((box) => box.checked).map((box) => box.value);
    const isUnfiltered = target.name.startsWith("where.") && ticked.length === boxes.length;
    changeAddress([[target.name, isUnfiltered ? [] : ticked.length ? ticked : [""]]]);
  });
  node.addEventListener("click", ({ target }) => {
    const changes = target.closest("[data-changes]")?.dataset.changes;
    if (changes) changeAddress(JSON.parse(changes));
  });
}

const changeButton = (label, changes, attributes = {}) =>
  element("button", { type: "button", "data-changes": JSON.stringify(changes), ...attributes }, label);
