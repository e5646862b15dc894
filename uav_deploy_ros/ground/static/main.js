import { showChanges, showPlaces } from "./changes.js";
import { drawChart } from "./chart.js";
import { showCommands } from "./commands.js";
import { showFleet } from "./fleet.js";
import { showInbox } from "./inbox.js";
import { showAlerts, showEvents, showPreflight, showReports } from "./lists.js";
import { showMap } from "./map.js";
import { showPlayer } from "./player.js";
import { showProfile } from "./profile.js";
import { connect } from "./stream.js";
import { byId, clock, count, duration, setOrigin, setText } from "./text.js";

const state = {};

/** Each part of the page, and the keys whose change redraws it. None means any. */
const PARTS = [
  [showSummary],
  [showOutlook],
  [showCommands],
  [showPlayer],
  [showFleet, "uavs", "alerts"],
  [showAlerts, "alerts"],
  [showPreflight, "preflight", "phase"],
  [showProfile, "uavs", "profiles"],
  [showReports, "commands", "origin_s"],
  [showChanges, "zones", "phase", "site"],
  [showPlaces, "places"],
  [showInbox, "inbox"],
  [showEvents, "events", "origin_s"],
  [drawChart, "served", "time_s"],
  [showMap, "uavs", "aircraft", "cells", "trails_m", "alerts", "site", "tiles", "inbox", "zones", "places"],
];

const connection = connect((news) => {
  Object.assign(state, news);
  setOrigin(state.origin_s);
  for (const [show, ...keys] of PARTS) {
    if (!keys.length || keys.some((key) => key in news)) show(state);
  }
  queueMicrotask(showHealth);
});
setInterval(showHealth, 250);

function showSummary() {
  const airborne = state.uavs.filter((uav) => uav.in_air && uav.duty !== "lost").length;
  const flight = [
    clock(state.time_s),
    `slot ${state.slot}`,
    `${airborne} of ${state.uavs.length} in the air`,
    count(state.spare_batteries, "spare battery", "spare batteries"),
  ];
  setText(byId("headline"), state.headline);
  byId("headline").classList.toggle("long", state.headline.length > 30);
  setText(byId("subline"), state.inbox_only ? "" : flight.join(" · "));
  document.body.classList.toggle("inbox-only", Boolean(state.inbox_only));

  const { clients_served: served, clients_total: total, clients_left_estimate: left } = state;
  const rest = left === null ? "" : `, about ${left} left`;
  setText(byId("served"), String(served));
  setText(byId("total"), total === null ? `clients served${rest}` : `of ${total} clients served`);
  const searched = state.searched_fraction;
  setText(byId("searched"), searched === null ? "" : `${Math.floor(100 * searched)}% searched`);
  document.body.classList.toggle("search", searched !== null);
  const all = total ?? (left === null ? 0 : served + left);
  byId("share").value = searched ?? (all ? served / all : 0);
}

function showOutlook({ next, wind, report }) {
  setText(byId("then"), next);
  Object.assign(byId("report"), { hidden: !report, href: report ?? "" });
  setText(byId("wind-text"), wind?.text ?? "");
  byId("wind").classList.toggle("flagged", wind?.speed_mps > wind?.limit_mps);
  byId("vane").hidden = !wind?.speed_mps;
  byId("vane").style.rotate = `${wind?.from_deg ?? 0}deg`;
}

function warning() {
  const { lost, silentS, refused } = connection();
  if (refused) return "NO CONNECTION. The token is not this flight's: open the address it printed.";
  if (lost && (state.phase !== "done" || state.replay)) {
    return `NO CONNECTION for ${duration(silentS)}. What you see is old. Reconnecting…`;
  }
  if (!state.stale) return "";
  if (state.replay) return "STALE DATA. The bag has nothing from the planner at this time.";
  return "STALE DATA. The planner is silent, so what you see may be old. Hold still works.";
}

function health(stale) {
  if (stale) return ["error", "✕ Stale data"];
  if (!state.phase && !state.inbox_only) return ["waiting", "Connecting"];
  const errors = state.alerts.filter((alert) => alert.level === "error").length;
  if (errors) return ["error", `✕ ${count(errors, "problem")}`];
  if (state.alerts.length) return ["warning", `▲ ${count(state.alerts.length, "warning")}`];
  if (state.outcome.endsWith("failed")) return ["error", "✕ Failed"];
  if (state.phase === "preflight") return ["waiting", "… Checking"];
  return ["well", state.phase === "done" ? "✓ Ended" : "✓ All well"];
}

function showHealth() {
  const stale = warning();
  const [level, words] = health(stale);
  byId("stale").hidden = !stale;
  setText(byId("stale"), stale);
  document.body.classList.toggle("stale", Boolean(stale));
  byId("health").dataset.level = level;
  setText(byId("health"), words);
  const title = `${words} · ${state.replay ? "Replay" : "Ground control"}`;
  if (document.title !== title) document.title = title;
}
