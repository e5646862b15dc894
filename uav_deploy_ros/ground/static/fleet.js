// A row per UAV. Rows are changed in place, so that a button never vanishes under a finger.

import { request } from "./commands.js";
import { byId, duration, element, setText } from "./text.js";

const COLUMNS = ["doing", "mode", "battery", "left", "link", "age"];
/** Each button's command, and whether it is for a UAV in the air. */
const BUTTONS = {
  Return: ["return", true],
  Land: ["land", true],
  Rejoin: ["rejoin", true],
  "Leave out": ["return", false],
  "Battery swapped": ["battery_swapped", false],
};
const DUTIES = {
  grounded: "On its pad",
  launching: "Taking off",
  leaving: "Going home",
  landing: "Landing",
  awaiting_battery: "Needs a battery",
  landed: "Landed",
  silent: "Silent",
  released: "Out of the swarm",
  lost: "Lost",
};
const TROUBLES = ["awaiting_battery", "silent", "lost"];
const NONE = "–";

export function showFleet(state) {
  const body = byId("uavs");
  const numbers = state.uavs.map((uav) => uav.uav);
  if (body.dataset.uavs !== String(numbers)) {
    body.dataset.uavs = numbers;
    body.replaceChildren(...numbers.map(makeRow));
  }
  state.uavs.forEach((uav, index) => {
    const row = body.rows[index];
    row.className = state.alerts.find((alert) => alert.uav === uav.uav)?.level ?? "";
    for (const [name, [text, flagged]] of Object.entries(describe(uav, state))) {
      const cell = row.querySelector(`.${name}`);
      setText(cell, text);
      cell.classList.toggle("flagged", Boolean(flagged));
    }
    row.style.setProperty("--charge", `${Math.round(100 * uav.battery_fraction)}%`);
    for (const button of row.querySelectorAll("button")) {
      const [name, inAir] = BUTTONS[button.textContent];
      button.hidden = inAir !== uav.in_air || !uav.offers.includes(name);
    }
  });
}

function makeRow(uav) {
  const buttons = Object.entries(BUTTONS).map(([label, [name]]) =>
    Object.assign(element("button", "", label), {
      ariaLabel: `${label}, UAV ${uav}`,
      onclick: () => request(name, uav),
    }),
  );
  const number = Object.assign(element("th", "", uav), { scope: "row" });
  const cells = COLUMNS.map((name) => element("td", name));
  return element("tr", "", number, ...cells, element("td", "actions", ...buttons));
}

/** Each column's text, and whether it calls for a look. */
function describe(uav, { site, outcome }) {
  const charge = uav.battery_fraction;
  const taken = uav.in_air && uav.control !== "swarm";
  return {
    doing: [doing(uav, outcome !== "unfinished"), taken || TROUBLES.includes(uav.duty)],
    mode: [uav.mode === "unknown" ? NONE : uav.mode[0].toUpperCase() + uav.mode.slice(1), taken],
    battery:
      charge === null ? [NONE] : [`${Math.round(100 * charge)}%`, charge <= site?.reserve_fraction],
    left: [uav.time_left_s === null ? NONE : duration(uav.time_left_s)],
    link: link(uav, site),
    age: [uav.age_s === null ? "never" : age(uav.age_s), !uav.fresh],
  };
}

function doing(uav, ending) {
  if (uav.offers.includes("rejoin")) return "Left hovering";
  if (uav.in_air && uav.control === "pilot") return "With its pilot";
  if (uav.in_air && uav.control === "failsafe") return "In a failsafe";
  if (["launching", "landing"].includes(uav.duty) && uav.position_m) {
    return `${DUTIES[uav.duty]}, ${Math.round(uav.height_m)} m`;
  }
  if (uav.duty !== "flying") return DUTIES[uav.duty] ?? NONE;
  const moving = uav.speed_mps > 0.5;
  if (uav.action === "stop") return moving ? "Braking" : "Stopped";
  if (ending) return DUTIES.leaving;
  if (uav.cell === null) return moving ? "Moving" : "Hovering";
  if (moving) return `To cell ${uav.cell}`;
  return `Hovering, cell ${uav.cell}`;
}

function link(uav, site) {
  if (uav.margin_db === null) return [NONE];
  if (!uav.linked) return ["✕ cut off", true];
  const thin = uav.margin_db < site?.thin_margin_db;
  return [`${uav.margin_db.toFixed(1)} dB`, thin];
}

const age = (seconds) => (seconds < 10 ? `${seconds.toFixed(1)} s` : duration(seconds));
