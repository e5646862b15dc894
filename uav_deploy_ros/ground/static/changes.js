// Zones and places that the operator adds on the map, and the list of those that stand.

import { ask, send } from "./commands.js";
import { geodetic, sketch } from "./map.js";
import { byId, element, setText } from "./text.js";

const form = byId("change");
let base = null;
/** "zone" or "place" while one is being put on the map. */
let tool = null;
let points = [];

export function showChanges(state) {
  base = state.site?.base;
  const live = Boolean(base) && !state.replay && !state.inbox_only && state.phase !== "done";
  document.body.classList.toggle("takes-places", live && Boolean(state.cells));
  byId("draw-zone").hidden = !live;
  if (!live && tool) take(null);
  byId("zones").replaceChildren(...(live ? state.zones.map(liftButton) : []));
}

export function showPlaces({ places }) {
  const reached = places.filter(({ served, people }) => served >= people).length;
  byId("places").hidden = !places.length;
  setText(byId("places").firstElementChild, `Places: ${reached} of ${places.length} reached`);
  const row = ({ name, served, people }) => element("li", "", element("bdi", "", name), `: ${served} of ${people}`);
  byId("places").lastElementChild.replaceChildren(...places.map(row));
}

export function addPlace(name, people, placeM) {
  const [latitude, longitude] = geodetic(base)(placeM);
  return send("Place", "/api/places", JSON.stringify({ name, people, latitude, longitude }));
}

function liftButton({ zone }) {
  const button = element("button", "", `Lift zone ${zone}`);
  const lift = () => send(`Lift zone ${zone}`, `/api/zones/${zone}/lift`);
  button.onclick = () => ask(`Lift zone ${zone}?`, "UAVs may then fly through it again.", "Lift", lift);
  return button;
}

function take(chosen) {
  [tool, points] = [chosen, []];
  form.hidden = !tool;
  byId("of-place").hidden = byId("of-place").disabled = tool !== "place";
  setText(byId("how"), tool === "zone" ? "Click the zone's corners on the map." : "Click the place on the map.");
  show();
}

function show() {
  byId("send-change").disabled = points.length < (tool === "zone" ? 3 : 1);
  const add = (point) => {
    points = tool === "zone" ? [...points, point] : [point];
    show();
  };
  sketch(tool && { points, add });
}

function sendZone() {
  const ring = [...points, points[0]].map((point) => geodetic(base)(point).reverse());
  return send("Zone", "/api/zones", JSON.stringify({ type: "Polygon", coordinates: [ring] }));
}

byId("draw-zone").onclick = () => take("zone");
byId("add-place").onclick = () => take("place");
byId("drop-change").onclick = () => take(null);
form.onsubmit = async (event) => {
  event.preventDefault();
  byId("send-change").disabled = true;
  const [name, people] = [byId("place-name").value, byId("place-people").valueAsNumber];
  if (await (tool === "zone" ? sendZone() : addPlace(name, people, points[0]))) take(null);
  else show();
};
