// Messages from phones: one entry for each sender, and one box to answer from.

import { ask, send } from "./commands.js";
import { selectCell } from "./map.js";
import { byId, clock, count, element, setText } from "./text.js";

const LISTED = 200;
const TAGS = { sos: "SOS", sent: "… our reply, not shown yet", shown: "✓ our reply, shown" };
let inbox = null;
let listed = LISTED;
/** Null until the operator chooses, so that no reply goes to everyone by a slip. */
let addressee = null;

const name = (sender) => `Phone ${sender.slice(0, 6)}`;

export function showInbox(state) {
  inbox = state.inbox;
  byId("inbox").hidden = !inbox;
  document.body.classList.toggle("phones", Boolean(inbox));
  if (inbox) draw();
}

function draw() {
  const { messages, senders, notices, open_sos: calls } = inbox;
  const sum = `${count(messages, "message")} from ${count(senders.length, "phone")}`;
  setText(byId("mail-sum"), calls ? `${sum}, ${calls} with an open SOS` : sum);
  setText(byId("last-notice"), notices.length ? `Last notice: ${notices.at(-1).text}` : "");
  byId("more").hidden = senders.length <= listed;
  // Entries that are unchanged stay, so that a button is not replaced under the finger.
  const list = byId("senders");
  const old = new Map([...list.children].map((item) => [item.dataset.key, item]));
  const items = senders.slice(0, listed).map((sender) => {
    const key = JSON.stringify(sender);
    const item = old.get(key) ?? entry(sender);
    item.dataset.key = key;
    old.delete(key);
    return item;
  });
  for (const item of old.values()) item.remove();
  items.forEach((item, at) => {
    if (list.children[at] !== item) list.insertBefore(item, list.children[at] ?? null);
  });
}

function button(text, onclick) {
  return Object.assign(element("button", "", text), { onclick });
}

function entry({ sender, sos, people, place, cell, origin, radius_m: radius, earlier, lines }) {
  const how = origin === "typed" ? "by typed coordinates" : `heard within ${radius} m`;
  const facts = [
    cell === null ? "place unknown" : `${cell < 0 ? "off the site" : `cell ${cell}`}, ${how}`,
    people !== null && count(people, "person", "people"),
    earlier && `${earlier} earlier in the CSV`,
  ];
  const buttons = element("span", "acts");
  buttons.append(button("Reply", () => address(sender, `Reply to ${name(sender)}`, cell)));
  const close = () => send(`Close the SOS of ${name(sender)}`, `/api/senders/${sender}/close`);
  const consequence = "It leaves the top of the inbox, and no longer shows as an emergency.";
  const askFirst = () => ask(`Close the SOS of ${name(sender)}?`, consequence, "Dealt with", close);
  if (sos) buttons.append(button("Close SOS", askFirst));
  const head = element("p", "", element("strong", "", name(sender)));
  head.append(` · ${facts.filter(Boolean).join(" · ")}`);
  if (place) head.append(" · says ", element("bdi", "", place));
  return element("li", sos ? "sos" : "", buttons, head, ...lines.map(line));
}

function line({ unix_s: time, kind, text }) {
  const tag = TAGS[kind] ? [element("span", `tag ${kind}`, TAGS[kind])] : [];
  return element("p", "", element("time", "", clock(time)), ...tag, element("bdi", "", text));
}

function address(sender, title, cell = null) {
  addressee = sender === null ? null : { sender, title };
  byId("compose").hidden = !addressee;
  setText(byId("addressee"), title);
  if (!addressee) return;
  selectCell(cell);
  byId("words").focus();
}

byId("to-all").onclick = () => address("", "Notice to all");
byId("discard").onclick = () => address(null, "");
byId("more").onclick = () => {
  listed += LISTED;
  draw();
};
byId("compose").onsubmit = async (event) => {
  event.preventDefault();
  const { sender, title } = addressee;
  const path = sender ? `/api/senders/${sender}/reply` : "/api/notice";
  byId("post").disabled = true;
  const accepted = await send(title, path, JSON.stringify({ text: byId("words").value }));
  byId("post").disabled = false;
  if (!accepted) return;
  byId("words").value = "";
  address(null, "");
};
