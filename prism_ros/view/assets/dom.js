// Small helpers for the document. Text goes in by textContent alone, so names are never markup.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const STYLE = DATA.style;
const TOAST_MS = 6000;

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const wrapped = (angle) => Math.atan2(Math.sin(angle), Math.cos(angle));
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function listed(names, most = 8) {
  const more = names.length > most ? ` and ${names.length - most} more` : "";
  return names.slice(0, most).join(", ") + more;
}

function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

/** Give `parent` one child for each item, reusing children so that focus and clicks survive. */
function fill(parent, items, tag, update) {
  while (parent.children.length > items.length) parent.lastChild.remove();
  items.forEach((item, index) => {
    update(parent.children[index] ?? parent.appendChild(document.createElement(tag)), item, index);
  });
}

function fillFacts(list, facts) {
  fill(list, facts, "div", (row, [term, value]) => {
    if (!row.firstChild) row.append(document.createElement("dt"), document.createElement("dd"));
    setText(row.firstChild, term);
    setText(row.lastChild, value);
  });
}

function showBadge(text, tone) {
  setText(byId("badge"), text);
  byId("badge").className = `badge ${tone}`;
}

function showAlerts(alerts) {
  fill(byId("alerts"), alerts, "p", (line, { text, tone = "" }) => {
    setText(line, text);
    line.className = tone;
  });
}

let toastTimer;
function toast(text, tone = "") {
  Object.assign(byId("toast"), { textContent: text, className: tone, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), TOAST_MS);
}

/** Dialogs are never modal, since that would put the emergency stop out of reach. */
function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog[open]")) dialog.close();
}

function openDialog(id) {
  closeDialogs();
  byId(id).show();
}

addEventListener("keyup", (event) => event.key === "Escape" && closeDialogs());

const isTyping = (event) => event.target.matches?.("input[type=search], input[type=text]");

/** Call `actions[key]` on a key press, named as "a" or "Shift+ArrowUp". Controls keep their keys. */
function onKeys(actions) {
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || isTyping(event)) return;
    if (document.querySelector("dialog[open]")) return;
    const presses = event.key === " " || event.key === "Enter";
    if (event.target.matches?.(presses ? "button, summary, select, tr, #builder input" : "select, #builder input")) return;
    const shift = event.shiftKey && event.key.startsWith("Arrow") ? "Shift+" : "";
    const action = actions[shift + (event.key.length > 1 ? event.key : event.key.toLowerCase())];
    if (!action) return;
    event.preventDefault();
    action();
  });
}

// After a mouse click the keys go back to the map, or Space would press that button again.
addEventListener("click", (event) => {
  if (event.detail && !document.querySelector("dialog[open]")) {
    event.target.closest("button, tr")?.blur();
  }
});
