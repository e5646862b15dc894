// The crew's work list: a row for each sender, which holds still while somebody aims at it.

import { addPlace } from "./changes.js";
import { ask, send } from "./commands.js";
import { addressee, compose } from "./compose.js";
import { senderRow, showWaits } from "./sender.js";
import { byId, count, setText } from "./text.js";

const LISTED = 100;
const FILTERS = { all: "All", sos: "SOS", new: "New", unanswered: "Unanswered" };
const [mail, list] = [byId("mail"), byId("senders")];
/** By sender: the row on the screen, and the data that it shows. */
const rows = new Map();
let inbox = null;
let filter = "all";
let listed = LISTED;
let pointerY = null;
/** The sender whose button was pressed last. */
let touched = null;
/** Nothing says where a finger is about to land, so under one the list moves only when asked. */
let byFinger = matchMedia("(hover: none)").matches;

export function showInbox(state) {
  inbox = state.inbox;
  byId("inbox").hidden = !inbox;
  document.body.classList.toggle("phones", Boolean(inbox));
  draw();
}

function matching() {
  const sought = byId("find").value.trim().toLowerCase().replace(/^phone /, "");
  const says = ({ text, place }) => `${text} ${place ?? ""}`.toLowerCase().includes(sought);
  return inbox.senders.filter(
    (each) =>
      (filter === "all" || each[filter]) &&
      (!sought || each.sender.startsWith(sought) || each.lines.some(says)),
  );
}

function isAimedAt() {
  const byKeys = list.querySelector(":focus-visible");
  return rows.size > 0 && (pointerY !== null || byFinger || byKeys);
}

/** `anew` puts the list in order even under the pointer. */
function draw(anew = false) {
  if (!inbox) return;
  const all = matching();
  const wanted = all.slice(0, listed);
  if (anew || !isAimedAt()) arrange(wanted);
  else renewInPlace(wanted);
  byId("more").hidden = all.length <= listed;
  showCounts();
  showBehind(wanted);
  showWaits(list);
}

function arrange(wanted) {
  const staying = new Set(wanted.map(({ sender }) => sender));
  for (const [sender, { item }] of rows) {
    if (staying.has(sender)) continue;
    item.remove();
    rows.delete(sender);
  }
  wanted.map(renew).forEach((item, at) => {
    if (list.children[at] !== item) list.insertBefore(item, list.children[at] ?? null);
  });
}

/** A row's buttons are at its top, so the row under the pointer and those below it may grow. */
function renewInPlace(wanted) {
  const anchor = list.querySelector("li:has(:focus-visible)")?.getBoundingClientRect().top;
  const line = Math.max(pointerY ?? -Infinity, anchor ?? -Infinity);
  const movable = inbox.senders.filter(({ sender }) => {
    const item = rows.get(sender)?.item;
    if (!item) return false;
    if (byFinger) return !item.nextSibling || sender === touched;
    return item.getBoundingClientRect().bottom > line;
  });
  movable.forEach(renew);
  const arrived = wanted.filter(({ sender }) => !rows.has(sender));
  if (byId("more").hidden) list.append(...arrived.map(renew));
}

function renew(data) {
  const [old, text] = [rows.get(data.sender), JSON.stringify(data)];
  if (old?.text === text) return old.item;
  const item = senderRow(data, old?.item);
  item.classList.toggle("addressed", data.sender === addressee());
  rows.set(data.sender, { item, data, text });
  return item;
}

function showCounts() {
  const { messages, senders, notices, open_sos: sos } = inbox;
  setText(byId("mail-sum"), `${count(messages, "message")} from ${count(senders.length, "phone")}`);
  setText(byId("last-notice"), notices.length ? `Last notice: ${notices.at(-1).text}` : "");
  const counts = { ...inbox, all: senders.length, sos };
  for (const button of byId("filters").children) {
    const name = button.dataset.filter;
    setText(button, `${FILTERS[name]} ${counts[name]}`);
    button.setAttribute("aria-pressed", name === filter);
  }
}

/** What the list holds back is counted on the button that brings it in. */
function showBehind(wanted) {
  const behind = wanted.filter((data, at) => {
    const row = rows.get(data.sender);
    return row?.item !== list.children[at] || row?.text !== JSON.stringify(data);
  });
  const urgent = behind.some(({ lines }) => lines.some((line) => line.kind === "sos" && line.new));
  const stale = behind.length > 0 || rows.size !== wanted.length;
  const button = byId("catch-up");
  button.disabled = !stale;
  button.classList.toggle("urgent", urgent);
  const offer = urgent ? "New SOS: update the list" : "Update the list";
  setText(button, stale ? offer : "Longest wait first");
}

/** Each act names the messages that were on the screen, and leaves any that came since. */
list.onclick = ({ target }) => {
  const act = target.closest("button")?.className;
  if (!act) return;
  const { data } = rows.get((touched = target.closest("li").dataset.sender));
  const { sender, name, lines } = data;
  const seen = lines.filter((line) => "new" in line).map(({ key }) => key);
  const post = (title) => send(title, `/api/senders/${sender}/${act}`, JSON.stringify({ seen }));
  if (act === "reply") compose(sender, `Reply to Phone ${name}`, seen);
  else if (act === "read") post(`Read Phone ${name}`);
  else if (act === "go") {
    const people = lines.map((line) => line.people).findLast(Number.isInteger);
    addPlace(`SOS, phone ${name}`, Math.min(people || 1, 1000), data.position_m);
  } else {
    const calls = lines.filter(({ kind }) => kind === "sos");
    const last = calls.at(-1).text.slice(0, 120);
    const which = `${calls.length} SOS${last && `, up to “${last}”`}`;
    const consequence = `This closes ${which}. One that comes later stays open.`;
    const close = () => post(`Close the SOS of Phone ${name}`);
    ask(`Close the SOS of Phone ${name}?`, consequence, "Dealt with", close);
  }
};

function fromTheTop() {
  listed = LISTED;
  mail.scrollTop = 0;
  draw(true);
}

byId("filters").onclick = ({ target }) => {
  filter = target.dataset.filter ?? filter;
  fromTheTop();
};
byId("find").oninput = byId("catch-up").onclick = fromTheTop;
byId("more").onclick = () => {
  listed += LISTED;
  draw(true);
};
mail.onpointermove = mail.onpointerdown = ({ pointerType, clientY }) => {
  byFinger = pointerType === "touch";
  pointerY = byFinger ? null : clientY;
};
mail.onpointerleave = () => {
  pointerY = null;
};
// Also what puts the list in order once the pointer has left, and keeps the waits counting.
setInterval(draw, 1000);
