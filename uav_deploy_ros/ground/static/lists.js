// Alerts, preflight, commands and events.

import { SIGNS, byId, clock, element, uavList } from "./text.js";

const READINESS = {
  blocked: "✕ Needs a person",
  waiting: "… May clear by itself",
  ready: "✓ Passed",
};
const PLURALS = { has: " have", is: " are", does: " do", needs: " need" };
const VERDICTS = { failed: "✕", pending: "…", done: "✓" };

const time = (timeS) => element("time", "", clock(timeS));

/** Rows that say the same, as one row with all their UAVs. Thirty UAVs must fit a glance. */
function merged(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = JSON.stringify(keyOf(row));
    if (!groups.has(key)) groups.set(key, { ...row, uavs: [] });
    if (row.uav) groups.get(key).uavs.push(row.uav);
  }
  return [...groups.values()];
}

export function showAlerts({ alerts }) {
  const rest = ({ uav, text }) => (uav ? text.replace(`UAV ${uav}`, "\n") : text);
  const items = merged(alerts, (alert) => [alert.level, rest(alert)]).map((alert) => {
    const verb = (word) => (alert.uavs.length > 1 && PLURALS[word.trim()]) || word;
    const text = rest(alert).replace(/\n( \w+)?/, (_, word = "") => uavList(alert.uavs) + verb(word));
    return element("li", alert.level, SIGNS[alert.level] + text);
  });
  byId("alerts").replaceChildren(...items);
}

export function showPreflight({ phase, preflight, outcome }) {
  const before = [null, "preflight", "ready"].includes(phase) || outcome === "preflight_failed";
  byId("preflight").hidden = !before;
  const items = merged(preflight, (c) => [c.readiness, c.name, c.text]).map((check) => {
    const owner = check.uavs.length ? `${uavList(check.uavs.sort((a, b) => a - b))} ` : "";
    const tag = element("span", `tag ${check.readiness}`, READINESS[check.readiness]);
    return element("li", "", tag, element("strong", "", owner + check.name), `: ${check.text}`);
  });
  byId("checks").replaceChildren(...items);
}

export function showReports({ commands }) {
  byId("orders").hidden = !commands.length;
  const order = Object.keys(VERDICTS);
  const items = commands.map((report) => {
    const tags = merged(report.effects, (effect) => effect.text)
      .sort((a, b) => order.indexOf(a.verdict) - order.indexOf(b.verdict))
      .map(({ verdict, uavs, text }) =>
        element("span", `tag ${verdict}`, `${VERDICTS[verdict]} ${uavList(uavs)} ${text}`),
      );
    if (!report.accepted) tags.push(element("span", "tag failed", "✕ refused"), report.text);
    const title = element("strong", "", report.title);
    return element("li", "", time(report.time_s), title, ...(tags.length ? tags : ["accepted"]));
  });
  byId("reports").replaceChildren(...items);
}

export function eventText({ uav, text }) {
  if (uav && !text.includes(`UAV ${uav}`)) return `UAV ${uav}: ${text}`;
  return text.replace(/^[a-z_]+/, (word) => word[0].toUpperCase() + word.slice(1).replace("_", " "));
}

/** Newest first. Rows that are already there stay, so the list holds still for a reader. */
export function showEvents({ events }) {
  const list = byId("events");
  const old = new Map([...list.children].map((item) => [item.dataset.key, item]));
  const wanted = new Map(events.map((event) => [clock(event.time_s) + JSON.stringify(event), event]));
  for (const [key, item] of old) if (!wanted.has(key)) item.remove();
  let below = null;
  for (const [key, event] of wanted) {
    let item = old.get(key);
    if (!item) {
      item = element("li", event.level, time(event.time_s), SIGNS[event.level] + eventText(event));
      item.dataset.key = key;
      list.insertBefore(item, below);
    }
    below = item;
  }
}
