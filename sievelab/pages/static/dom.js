"use strict";
// Building the page. Users' text only ever enters it as text nodes and attributes.

const MOST_ROWS = 1000;
const byId = (id) => document.getElementById(id);
const counted = new Intl.NumberFormat("en").format;

// An attribute that is false is left out, and so is a child that is false or null.
function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => child !== false && child != null);
const note = (text) => element("p", { class: "note" }, text);
const caution = (text) => element("p", { class: "alert" }, text);

// Gives a node these children by changing only what differs, so focus, selected text and scroll stay.
function patch(node, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  wanted.forEach((child, place) => {
    const old = node.childNodes[place];
    if (!old) node.append(child);
    else if (old.nodeName !== child.nodeName) old.replaceWith(child);
    else if (old instanceof Element) patchElement(old, child);
    else if (old.data !== child.data) old.data = child.data;
  });
  while (node.childNodes.length > wanted.length) node.lastChild.remove();
}

function patchElement(old, wanted) {
  const { value, checked } = wanted;
  // Whether a part is unfolded is the reader's choice.
  if (old instanceof HTMLDetailsElement) wanted.open = old.open;
  for (const name of old.getAttributeNames()) if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of wanted.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  patch(old, [...wanted.childNodes]);
  if (old instanceof HTMLSelectElement && old.value !== value) old.value = value;
  if (old instanceof HTMLInputElement) old.checked = checked;
}

const numberCell = (text, more = "") => element("td", { class: `number ${more}` }, text);

// `toCells` gives a row's cells: text, a node, or a whole cell such as `numberCell` makes.
function table(label, headings, rows, toCells) {
  const cell = (content) => (content instanceof HTMLTableCellElement ? content : element("td", {}, content));
  const body = rows.slice(0, MOST_ROWS).map((row) => element("tr", {}, toCells(row).map(cell)));
  const isNumeric = (place) => Boolean(body[0]?.children[place].classList.contains("number"));
  const head = headings.map((text, place) => element("th", { scope: "col", class: isNumeric(place) && "number" }, text));
  const grid = element("table", {}, element("thead", {}, element("tr", {}, head)), element("tbody", {}, body));
  return [
    element("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": label }, grid),
    rows.length > MOST_ROWS && note(`The first ${counted(MOST_ROWS)} of ${counted(rows.length)} rows. Filter to see others.`),
  ];
}

// An option is a value, or a pair of a value and its text.
function chooser(label, name, options, chosen) {
  const option = ([value, text]) => element("option", { value, selected: value === chosen }, text);
  const pairs = options.map((given) => (Array.isArray(given) ? given : [given, given]));
  const select = element("select", { name, "aria-label": label }, pairs.map(option));
  return element("label", { class: "chooser" }, element("span", {}, label), select);
}

// An imported cube has no replay commands.
const copyButton = (text, label = "Copy replay") => (text ? element("button", { type: "button", "data-copy": text, title: text }, label) : "");

async function copy(button) {
  const text = button.dataset.copy;
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // A page that is neither local nor served over TLS has no clipboard of that kind.
    const field = document.body.appendChild(element("textarea", { class: "unseen" }, text));
    field.select();
    document.execCommand("copy");
    field.remove();
    button.focus();
  }
  byId("announcement").textContent = `Copied: ${text}`;
  button.classList.add("copied");
  setTimeout(() => button.classList.remove("copied"), 1500);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-copy]");
  if (button) copy(button);
});

// The failures and warnings of `listed_problems`. With `spelled` the commands are shown too.
function problemTable({ groups, unlisted }, spelled = false) {
  if (!groups.length) return [note("No fit or metric has failed or warned.")];
  const cells = ({ kind, method, count, message, replay }) => [
    element("td", { class: kind.startsWith("failed") ? "kind failed" : "kind" }, kind),
    method,
    numberCell(counted(count)),
    element("td", { class: "message" }, message, spelled && element("code", {}, replay)),
    copyButton(replay),
  ];
  return [
    table("Failures and warnings", ["what", "method", "fits", "message", "first case"], groups, cells),
    unlisted > 0 && note(`${counted(unlisted)} rarer messages are left out: sievelab status CUBE --all lists them.`),
  ];
}
