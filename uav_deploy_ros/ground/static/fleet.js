// A row per UAV. Rows are changed in place, so that a button never vanishes under a finger.

import { request } from "./commands.js";
import { chooseLink } from "./profile.js";
import { byId, duration, element, setText } from "./text.js";

const COLUMNS = ["height", "mode", "battery", "left"];
/** Each button's command, and whether it is for a UAV in the air; null for either. */
const BUTTONS = {
  Return: ["return", true],
  Rejoin: ["rejoin", null],
  Land: ["land", null],
  "Leave out": ["return", false],
  "Battery swapped": ["battery_swapped", false],
};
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
    row.title = [uav.doing, uav.why, uav.next].filter(Boolean).join("; ");
    row.querySelector(".link").disabled = uav.margin_db === null;
    row.style.setProperty("--charge", `${Math.round(100 * uav.battery_fraction)}%`);
    for (const button of row.querySelectorAll(".actions button")) {
      const [name, inAir] = BUTTONS[button.textContent];
      button.hidden = inAir === !uav.in_air || !uav.offers.includes(name);
    }
  });
}

function makeRow(uav) {
  const buttons = Object.entries(BUTTONS).map(([label, [name]]) =>
    Object.assign(element("button", "", label), {
      ariaLabel: `${label}, UAV ${uav}`,
      onclick: () => request(name, uav, label),
    }),
  );
  const link = Object.assign(element("button", "link"), {
    title: `Show the link of UAV ${uav} over the ground`,
    onclick: () => chooseLink(uav),
  });
  const says = element("span", "says", element("span", "what"), element("small", "next"));
  return element(
    "tr",
    "",
    Object.assign(element("th", "", uav), { scope: "row" }),
    element("td", "doing", says, element("small", "why")),
    ...COLUMNS.map((name) => element("td", name)),
    element("td", "hop", link),
    element("td", "actions", ...buttons),
  );
}

/** Each column's text, and whether it calls for a look. */
function describe(uav, { site }) {
  const charge = uav.battery_fraction;
  const aloft = uav.in_air && uav.height_m !== null;
  return {
    what: [uav.doing],
    next: [uav.next && `; ${uav.next}`],
    why: [uav.why],
    height: [aloft ? `${Math.round(uav.height_m) || 0} m` : NONE, aloft && !uav.fresh],
    mode: [uav.mode_text || NONE, uav.in_air && uav.control !== "swarm"],
    battery:
      charge === null ? [NONE] : [`${Math.round(100 * charge)}%`, charge <= site?.reserve_fraction],
    left: [uav.time_left_s === null ? NONE : duration(uav.time_left_s)],
    link: link(uav, site),
  };
}

function link(uav, site) {
  if (uav.margin_db === null) return [NONE];
  if (!uav.linked) return ["✕ cut off", true];
  const thin = uav.margin_db < site?.thin_margin_db;
  return [`${uav.margin_db.toFixed(1)} dB`, thin];
}
