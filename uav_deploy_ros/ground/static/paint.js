// Paints the site and the swarm on a canvas. `at` turns metres in `map` into pixels.

import { paintContours } from "./contours.js";

const style = getComputedStyle(document.documentElement);
const [INK, GOOD, THIN, BAD, CAUTION] = ["ink", "good", "thin", "bad", "caution"].map((name) =>
  style.getPropertyValue(`--${name}`),
);
/** More would hide the map. They go to those who have waited longest. */
const MOST_RINGS = 12;
const SEARCHED = "#2e9e5b40";
/** With more places, only those that were added in flight are named on the map. */
const MOST_NAMES = 30;
const TRAIL = "#6a3d9aa0";
const PEN = { textAlign: "center", textBaseline: "middle", lineJoin: "round" };
const FONT = getComputedStyle(document.body).fontFamily;
/** Light to dark, so that the shade tells the count with no colour vision. */
const WAITING = ["#ffffff", "#dcebf9", "#b4d4f1", "#86b9e8", "#5a9bd8"];
const EXPECTED = ["#f7f6f2", "#f0ead9", "#e4d9bf", "#d3c29a", "#bfa974"];
const AIRCRAFT = new Path2D(
  "M0 -16l3 4v7l13 8v3l-13 -4v7l4 4v2l-7 -2l-7 2v-2l4 -4v-7l-13 4v-3l13 -8v-7z",
);

/** The site changes once a slot and costs most of the paint, so it is kept as a picture. */
const backdrop = document.createElement("canvas");
let backdropOf = [];
let cellsShown = [];

export function paint(pen, at, state, view) {
  const { site } = state;
  const { width, height } = pen.canvas;
  if (!width || !height) return;
  const spacing = at([site.spacing_m, 0])[0] - at([0, 0])[0];
  const inputs = [site, state.cells, state.zones, view.selected, width, height, spacing, ...at([0, 0])];
  if (inputs.some((input, index) => !Object.is(input, backdropOf[index]))) {
    backdropOf = inputs;
    const under = Object.assign(backdrop, { width, height }).getContext("2d");
    under.setTransform(pen.getTransform());
    paintSite(Object.assign(under, PEN), at, state, spacing, view);
  }
  pen.drawImage(backdrop, 0, 0, view.width, view.height);
  paintWays(Object.assign(pen, PEN), at, state);
  for (const cell of cellsShown) countCell(pen, cell, state.cells, spacing);
  paintPlaces(pen, at, state.places);
  paintSenders(pen, at, state.inbox?.senders ?? []);
  if (view.marked) paintMark(pen, at, view.marked);
  const heights = paintSwarm(pen, at, state, Math.max(9, Math.min(13, spacing / 5)));
  for (const cell of cellsShown) markUrgent(pen, cell, state.cells, spacing, heights);
  for (const aircraft of state.aircraft) paintAircraft(pen, at, aircraft, site, view);
  if (view.draft) paintDraft(pen, view.draft.points.map(at));
}

function paintSite(pen, at, state, spacing, view) {
  const { site } = state;
  const area = outline(site.area_m, at);
  if (!state.tiles) fill(pen, area, "#fff");
  const cells = state.cells ? cellsInView(at, site, spacing, view) : [];
  cellsShown = cells;
  if (site.relief) paintRelief(pen, at, site.relief);
  for (const cell of cells) paintCell(pen, cell, state);
  if (site.relief) paintContours(pen, at, site.relief, view);
  stroke(pen, area, "#fff", 5);
  stroke(pen, area, INK, 2);
  for (const rings of [...site.no_fly_m, ...state.zones.map((zone) => zone.rings_m)]) {
    const zone = outline(rings, at);
    fill(pen, zone, "#ffffffb0");
    fill(pen, zone, hatch(pen, BAD, 1));
    stroke(pen, zone, BAD, 2.5);
  }
  for (const { zone, rings_m: [ring] } of state.zones) {
    const [x, y] = ring.map(at).reduce((top, corner) => (corner[1] < top[1] ? corner : top));
    write(pen, `Zone ${zone}`, x, y - 9, "700 13px", BAD);
  }
  for (const { number, shape } of cells) {
    if (state.cells.urgent.includes(number)) stroke(pen, shape, BAD, 4);
    if (number === view.selected) stroke(pen, shape, INK, 3, [7, 4]);
  }
  for (const cell of cells) labelCell(pen, cell, state.cells, spacing);
  paintPlan(pen, at, site);
}

/** Shadows, under the cells so that those keep their colours. A hole in the model is red. */
function paintRelief(pen, at, { south_west_m: [west, south], step_m: step, columns, shadow }) {
  const shades = Uint8Array.from(atob(shadow), (letter) => letter.charCodeAt(0));
  const rows = shades.length / columns;
  const pixels = new ImageData(columns, rows);
  shades.forEach((shade, post) => {
    pixels.data.set(shade === 255 ? [200, 40, 40, 70] : [70, 50, 20, 0.9 * Math.max(0, shade - 45)], 4 * post);
  });
  const picture = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  picture.getContext("2d").putImageData(pixels, 0, 0);
  const [x, y] = at([west, south]);
  const [eastX, eastY] = at([west + columns * step, south]);
  const [northX, northY] = at([west, south + rows * step]);
  pen.save();
  pen.transform(eastX - x, eastY - y, northX - x, northY - y, x, y);
  pen.drawImage(picture, -0.5 / columns, -0.5 / rows, 1, 1);
  pen.restore();
}

function paintWays(pen, at, state) {
  const placed = state.uavs.filter((uav) => uav.position_m);
  for (const uav of placed) paintTrack(pen, at, uav, state.trails_m[uav.uav]);
  for (const uav of placed) paintLink(pen, at, uav, state);
}

/** Gives where it wrote the heights. */
function paintSwarm(pen, at, state, radius) {
  const placed = state.uavs.filter((uav) => uav.position_m);
  if (!state.site.bare) paintBase(pen, at([0, 0]), radius);
  const levelOf = (uav) => state.alerts.find((alert) => alert.uav === uav.uav)?.level;
  placed.sort((a, b) => Boolean(levelOf(a)) - Boolean(levelOf(b)) || a.in_air - b.in_air);
  for (const uav of placed) paintUav(pen, at(uav.position_m), uav, levelOf(uav), radius);
  // A height is left out where it would lie on another UAV, or on that one's height.
  const spots = placed.map((uav) => at(uav.position_m));
  return placed.flatMap((uav, index) => {
    const [x, y] = spots[index];
    const crowded = spots.some(([u, v], i) => i !== index && Math.abs(u - x) < 36 && v - y > -36 && v - y < 14);
    if (!uav.in_air || uav.height_m === null || crowded) return [];
    write(pen, `${Math.round(uav.height_m) || 0} m`, x, y - radius - 8, "700 12px");
    return [[x, y - radius - 8]];
  });
}

function cellsInView(at, site, spacing, { width, height }) {
  const reach = spacing / Math.sqrt(3);
  const corners = [0, 1, 2, 3, 4, 5].map((side) => (side * Math.PI) / 3);
  return site.centres_m.flatMap((centre, number) => {
    const [x, y] = at(centre);
    if (x < -reach || y < -reach || x > width + reach || y > height + reach) return [];
    const shape = line(corners.map((a) => [x + reach * Math.sin(a), y + reach * Math.cos(a)]));
    shape.closePath();
    return [{ number, x, y, shape }];
  });
}

function paintCell(pen, { number, shape }, { cells, site, tiles, searched_fraction: searched }) {
  const waiting = cells.waiting[number];
  const clients = Math.round(waiting ?? cells.expected[number] ?? 0);
  // Empty, then under half a slot's work for one UAV, one slot, two slots, and more.
  const step = [0, 0.5, 1, 2].filter((slots) => clients > slots * site.capacity).length;
  pen.globalAlpha = tiles ? 0.3 + 0.1 * step : 1;
  // Among hills, an empty cell lets the ground show.
  if (step || !site.relief) fill(pen, shape, (waiting === null ? EXPECTED : WAITING)[step]);
  pen.globalAlpha = 1;
  if (searched !== null && cells.searched[number]) fill(pen, shape, SEARCHED);
  else if (searched !== null || !cells.seen[number]) fill(pen, shape, hatch(pen, site.relief ? "#00000028" : "#00000050", -1));
  stroke(pen, shape, site.relief && !step ? "#00000014" : "#777", 1);
}

/** Over the links, which must not hide a count. */
function countCell(pen, { number, x, y }, cells, spacing) {
  const waiting = cells.waiting[number];
  const expected = Math.round(cells.expected[number] ?? 0);
  const size = Math.max(11, Math.min(20, spacing / 4.2));
  const below = y + Math.max(spacing * 0.32, 10);
  if (waiting) write(pen, String(waiting), x, below, `700 ${size}px`);
  else if (waiting === null && expected && (spacing >= 26 || expected > 2)) write(pen, `~${expected}`, x, below, `${size - 1}px`);
}

function labelCell(pen, { number, x, y }, cells, spacing) {
  if (spacing >= 48 && !cells.urgent.includes(number)) {
    write(pen, `#${number}`, x, y - spacing * 0.34, "10px", "#555");
  }
}

/** The label moves up over any height that it would lie on. */
function markUrgent(pen, { number, x, y }, cells, spacing, heights) {
  if (spacing < 26 || !cells.urgent.includes(number)) return;
  let line = y - spacing * 0.3;
  for (const [u, v] of [...heights].sort((a, b) => b[1] - a[1])) {
    if (Math.abs(u - x) < 48 && Math.abs(v - line) < 14) line = v - 14;
  }
  write(pen, spacing < 60 ? "!" : "URGENT", x, line, "700 12px", BAD);
}

function paintPlan(pen, at, site) {
  for (const [x, y] of site.users_m.map(at)) fill(pen, circle(x, y, 2.5), WAITING.at(-1));
  for (const [x, y] of site.stations_m.map(at)) {
    stroke(pen, new Path2D(`M${x} ${y - 8}l8 8l-8 8l-8 -8z`), INK, 1.5);
  }
}

function paintPlaces(pen, at, places) {
  const named = places.filter(({ origin }) => origin === "added" || places.length <= MOST_NAMES);
  for (const { name, people, served, position_m: place } of named) {
    const [x, y] = at(place);
    const words = `${name.length > 20 ? `${name.slice(0, 19)}…` : name} ${served}/${people}`;
    fill(pen, circle(x, y, 3), INK);
    write(pen, words, x, y + 26, "700 12px", served >= people ? GOOD : INK);
  }
}

function paintDraft(pen, corners) {
  stroke(pen, line([...corners, ...corners.slice(0, 1)]), BAD, 2.5, [6, 4]);
  for (const [x, y] of corners) fill(pen, circle(x, y, 5), BAD);
}

/** Senders in one spot share a flag. An SOS has a ring, as wide as its place is uncertain. */
function paintSenders(pen, at, senders) {
  const flags = [];
  let rings = 0;
  for (const { position_m: place, radius_m: radius, sos } of senders) {
    if (!place) continue;
    const [x, y] = at(place);
    const near = flags.find((flag) => flag.sos === sos && Math.hypot(flag.x - x, flag.y - y) < 22);
    if (near) near.count += 1;
    else flags.push({ x, y, sos, count: 1 });
    if (sos && rings++ < MOST_RINGS) stroke(pen, ring(at, place, radius), BAD, 1.5, [3, 4]);
  }
  for (const { x, y, sos, count } of flags.reverse()) {
    const wide = sos ? 44 : 22;
    const side = sos ? 1 : -1;
    const flag = new Path2D(`M${x} ${y}l${12 * side} -7v-13h${wide * side}v17h${-wide * side}z`);
    stroke(pen, flag, "#fff", 3);
    fill(pen, flag, sos ? BAD : GOOD);
    const words = sos ? `SOS${count > 1 ? ` ${count}` : ""}` : String(count);
    write(pen, words, x + (12 + wide / 2) * side, y - 11, "700 12px", "#fff", null);
  }
}

/** The sender who is being answered. */
function paintMark(pen, at, { position_m: place, radius_m: radius }) {
  if (!place) return;
  stroke(pen, ring(at, place, radius), INK, 2.5);
  stroke(pen, circle(...at(place), 7), INK, 2.5);
}

function ring(at, [east, north], radiusM) {
  const [x, y] = at([east, north]);
  return circle(x, y, at([east + radiusM, north])[0] - x);
}

function paintTrack(pen, at, uav, trail = []) {
  stroke(pen, line([...trail, uav.position_m].map(at)), TRAIL, 1.5);
  stroke(pen, line(uav.way_home_m.map(at)), uav.duty === "ferry" ? INK : BAD, 2, [12, 4, 2, 4]);
  if (uav.expected_m) paintExpected(pen, at(uav.expected_m), uav);
  if (uav.pad_m) {
    const [x, y] = at(uav.pad_m);
    stroke(pen, square(x, y, 3), "#555", 1);
  }
  if (!uav.goal_m || !uav.in_air) return;
  const [x, y] = at(uav.goal_m);
  stroke(pen, line([at(uav.position_m), [x, y]]), INK, 1.5, [4, 4]);
  fill(pen, circle(x, y, 6), "#fff");
  stroke(pen, circle(x, y, 6), INK, 1.5);
  stroke(pen, new Path2D(`M${x - 6} ${y}h12M${x} ${y - 6}v12`), INK, 1.5);
}

/** Where a ferry that is out of contact should be. */
function paintExpected(pen, [x, y], uav) {
  const colour = uav.reason === "none" ? INK : BAD;
  fill(pen, circle(x, y, 12), "#fff");
  stroke(pen, circle(x, y, 12), colour, 2, [4, 3]);
  write(pen, String(uav.uav), x, y + 1, "700 14px", colour, null);
  write(pen, "should be here", x, y - 21, "700 12px", colour);
}

function paintLink(pen, at, uav, { uavs, site }) {
  const parent = uav.parent === 0 ? [0, 0] : uavs.find((u) => u.uav === uav.parent)?.position_m;
  if (!parent) return;
  const hop = line([at(uav.position_m), at(parent)]);
  stroke(pen, hop, "#fff", 7);
  if (uav.margin_db < 0) stroke(pen, hop, BAD, 4, [3, 5]);
  else if (uav.margin_db < site.thin_margin_db) stroke(pen, hop, THIN, 4, [10, 5]);
  else stroke(pen, hop, GOOD, 4);
}

function paintBase(pen, [x, y], radius) {
  const mast = new Path2D(`M${x} ${y - radius}l${radius} ${1.7 * radius}h${-2 * radius}z`);
  stroke(pen, mast, "#fff", 4);
  fill(pen, mast, INK);
  write(pen, "B", x, y + radius / 6, `700 ${radius - 1}px`, "#fff", null);
}

/** A disc in the air and a square on the ground, with a point where it is heading. */
function paintUav(pen, [x, y], uav, level, airborneRadius) {
  const radius = uav.in_air ? airborneRadius : 8;
  const [east, north] = uav.velocity_mps ?? [0, 0];
  if (uav.fresh && Math.hypot(east, north) > 0.5) {
    const heading = Math.atan2(east, north);
    const corner = (turn, out) => [
      x + out * Math.sin(heading + turn),
      y - out * Math.cos(heading + turn),
    ];
    fill(pen, line([corner(-0.7, radius), corner(0, radius + 10), corner(0.7, radius)]), INK);
  }
  const body = uav.in_air ? circle(x, y, radius) : square(x, y, radius);
  const colour = { error: BAD, warning: CAUTION }[level] ?? (uav.in_air ? INK : "#fff");
  const dark = colour === BAD || colour === INK;
  fill(pen, body, colour);
  stroke(pen, body, dark ? "#fff" : INK, 1.5);
  write(pen, String(uav.uav), x, y + 1, `700 ${radius + 3}px`, dark ? "#fff" : INK, null);
  const unsure = uav.place === "unknown";
  if (level || unsure) write(pen, unsure ? "?" : "!", x + radius + 6, y, "700 22px", level ? BAD : INK);
}

/** With its next minute of flight. One that comes close is kept at the map's edge until it shows. */
function paintAircraft(pen, at, aircraft, site, { width, height }) {
  const { place_m: place, velocity_mps: velocity, height_m: up } = aircraft;
  const close = aircraft.close_in_s !== null;
  const colour = close ? BAD : INK;
  const here = at(place);
  const ahead = at(place.map((metres, axis) => metres + 60 * velocity[axis]));
  stroke(pen, line([here, ahead]), colour, close ? 2.5 : 1, [12, 6]);
  const out = [here[0] - width / 2, here[1] - height / 2];
  const room = [width / 2 - 80, height / 2 - 50].map((pixels) => Math.max(pixels, 1));
  const beyond = close ? Math.max(1, ...out.map((pixels, i) => Math.abs(pixels) / room[i])) : 1;
  const [x, y] = [width / 2 + out[0] / beyond, height / 2 + out[1] / beyond];
  const heading = (Math.atan2(velocity[0], velocity[1]) * 180) / Math.PI;
  const shape = new Path2D();
  shape.addPath(AIRCRAFT, new DOMMatrix().translate(x, y).rotate(heading));
  stroke(pen, shape, "#fff", 4);
  fill(pen, shape, colour);
  const far = beyond > 1 ? `, ${(Math.hypot(...place) / 1000).toFixed(1)} km` : "";
  write(pen, `${close ? "! " : ""}${aircraft.name}`, x, y + 25, "700 13px", colour);
  write(pen, `${up ?? "?"} m ${site.relief ? "over base" : "up"}${far}`, x, y + 39, "700 12px", colour);
}

function line(points) {
  const path = new Path2D();
  for (const [x, y] of points) path.lineTo(x, y);
  return path;
}

function outline(rings, at) {
  const path = new Path2D();
  for (const ring of rings) path.addPath(line(ring.map(at)));
  return path;
}

function circle(x, y, radius) {
  const path = new Path2D();
  path.arc(x, y, radius, 0, 2 * Math.PI);
  return path;
}

function square(x, y, half) {
  const path = new Path2D();
  path.rect(x - half, y - half, 2 * half, 2 * half);
  return path;
}

function fill(pen, path, fillStyle) {
  pen.fillStyle = fillStyle;
  pen.fill(path, "evenodd");
}

function stroke(pen, path, strokeStyle, lineWidth, dashes = []) {
  Object.assign(pen, { strokeStyle, lineWidth });
  pen.setLineDash(dashes);
  pen.stroke(path);
}

function write(pen, text, x, y, font, fillStyle = INK, halo = "#fff") {
  Object.assign(pen, { font: `${font} ${FONT}`, fillStyle, strokeStyle: halo, lineWidth: 3 });
  pen.setLineDash([]);
  if (halo) pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

const hatches = new Map();

function hatch(pen, colour, slope) {
  if (!hatches.has(colour)) {
    const tile = Object.assign(document.createElement("canvas"), { width: 8, height: 8 });
    const stripe = slope > 0 ? "M0 0l8 8" : "M0 8l8 -8";
    stroke(tile.getContext("2d"), new Path2D(stripe), colour, 1);
    hatches.set(colour, pen.createPattern(tile, "repeat"));
  }
  return hatches.get(colour);
}
