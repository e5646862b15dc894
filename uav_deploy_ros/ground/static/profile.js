// The chosen link from the side: the ground under it, and its line of sight.

import { byId, setText } from "./text.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [52, 12, 16, 4];
const drawing = byId("profile").querySelector("svg");
let chosen = null;
let state = null;

/** The hop from this UAV towards the base. Choosing it again, or null, puts it away. */
export function chooseLink(uav) {
  chosen = uav === chosen ? null : uav;
  showProfile(state);
}

export function showProfile(latest) {
  state = latest;
  byId("profile").hidden = chosen === null;
  if (chosen === null) return;
  const uav = state.uavs.find((each) => each.uav === chosen);
  const profile = uav?.parent === null ? null : state.profiles[chosen];
  drawing.style.visibility = profile ? "" : "hidden";
  if (!profile) return setText(byId("hop"), `UAV ${chosen} has no link to show`);

  const { length_m: length, ends_m: ends, ground_m: ground } = profile;
  const last = ground.length - 1;
  const clear = ground.map((up, at) => ends[0] + ((ends[1] - ends[0]) * at) / last - up);
  const least = Math.round(Math.min(...clear.slice(1, -1)));
  const room = least < 0 ? `${-least} m into the ground` : `${least} m clear`;
  const from = uav.parent ? `UAV ${uav.parent}` : "Base";
  const figures = `${length} m, margin ${uav.margin_db.toFixed(1)} dB, ${room}`;
  setText(byId("hop"), `${from} to UAV ${chosen}: ${figures}`);

  const { width, height } = drawing.getBoundingClientRect();
  const [low, high] = [Math.min(...ground), Math.max(...ground, ...ends)];
  const x = (at) => LEFT + ((width - LEFT - RIGHT) * at) / last;
  const y = (up) => height - BOTTOM - 6 - ((height - TOP - BOTTOM - 6) * (up - low)) / (high - low || 1);
  const slope = ground.map((up, at) => `L${x(at)} ${y(up)}`).join("");
  set(".ground", { d: `M${LEFT} ${height}${slope}V${height}z` });
  set(".sight", { d: `M${x(0)} ${y(ends[0])}L${x(last)} ${y(ends[1])}` });
  drawing.classList.toggle("broken", uav.margin_db < 0);
  set(".high", { x: LEFT - 5, y: y(high) + 4 }, `${high} m`);
  set(".low", { x: LEFT - 5, y: y(low) + 4 }, `${low} m`);
  set(".from", { x: x(0), y: y(ends[0]) - 5 }, from);
  set(".to", { x: x(last), y: y(ends[1]) - 5 }, `UAV ${chosen}`);
}

function set(selector, attributes, text = "") {
  const node = drawing.querySelector(selector);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  setText(node, text);
}

byId("close-profile").onclick = () => chooseLink(null);
