// One sender's row in the inbox. Each message shows its own place and count.

import { count, element, setText, timeOfDay } from "./text.js";

const TAGS = {
  sos: "SOS",
  closed: "✓ SOS, closed",
  sent: "… our reply, not shown yet",
  shown: "✓ our reply, shown",
};

const tag = (kind, text) => element("span", `tag ${kind}`, text);

/** An `item` that is given keeps its buttons, so that none is replaced under a finger. */
export function senderRow(data, item = emptyRow(data.sender)) {
  const { name, sos, unanswered, earlier, lines } = data;
  const [acts, marks, said] = item.children;
  item.className = sos ? "sos" : "";
  setText(acts.firstChild, `Phone ${name}`);
  acts.querySelector(".go").hidden = !(sos && data.origin === "typed");
  acts.querySelector(".close").hidden = !sos;
  acts.querySelector(".read").hidden = !data.new;
  const wait = element("strong", "wait");
  if (data.waits_since_unix_s) wait.dataset.since = data.waits_since_unix_s;
  marks.replaceChildren(
    ...(data.new ? [tag("new", `${data.new} new`)] : []),
    ...(unanswered ? [tag("unanswered", "unanswered")] : []),
    wait,
    [whereabouts(data), earlier && `${earlier} earlier in the CSV`].filter(Boolean).join(" · "),
  );
  said.replaceChildren(...lines.flatMap(line));
  return item;
}

export function showWaits(list) {
  for (const wait of list.querySelectorAll(".wait[data-since]")) {
    const minutes = Math.max(0, Math.floor((Date.now() / 1000 - wait.dataset.since) / 60));
    setText(wait, `${minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} h`} `);
  }
}

function emptyRow(sender) {
  const buttons = Object.entries({ go: "Send a UAV", close: "Close SOS", read: "Mark read", reply: "Reply" });
  const acts = element("div", "acts", element("strong"));
  acts.append(...buttons.map(([act, words]) => element("button", act, words)));
  const item = element("li", "", acts, element("p"), element("div"));
  item.dataset.sender = sender;
  return item;
}

const how = (origin, radius) => `${origin} within ${Math.round(radius)} m`;

function whereabouts({ cell, origin, radius_m: radius }) {
  if (!origin) return "place unknown";
  const area = cell === null ? "" : cell < 0 ? "off the site, " : `cell ${cell}, `;
  return area + how(origin, radius);
}

function line({ unix_s: time, kind, text, new: fresh, place, people, fix }) {
  const tags = TAGS[kind] ? [tag(kind, TAGS[kind])] : [];
  const words = [element("time", "", timeOfDay(time)), ...tags, element("bdi", "", text)];
  const facts = [
    typeof people === "number" ? count(people, "person", "people") : people && `people: ${people}`,
    place && `says ${place}`,
    fix && `${fix[0].toFixed(5)}, ${fix[1].toFixed(5)} ${how(fix[3], fix[2])}`,
  ].filter(Boolean);
  const parts = facts.flatMap((fact) => [" · ", element("bdi", "", fact)]).slice(1);
  const own = facts.length ? [element("p", "facts", ...parts)] : [];
  return [element("p", fresh ? "fresh" : "", ...words), ...own];
}
