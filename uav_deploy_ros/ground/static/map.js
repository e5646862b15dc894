// The map: Leaflet pans, zooms and shows the tiles, and the swarm is painted over it.

import { paint } from "./paint.js";
import { byId, setText } from "./text.js";

const FIT_PADDING = { paddingTopLeft: [10, 44], paddingBottomRight: [50, 26] };
const canvas = byId("drawing");
let map = null;
let state = null;
let builtFor = null;
let toLatLng;
let selected = null;
let marked = null;
let draft = null;
let fitted = true;
let queued = false;

export function showMap(latest) {
  state = latest;
  document.body.classList.toggle("off-grid", !state.cells);
  if (!state.site) return;
  if (builtFor?.site !== state.site || builtFor.tiles !== state.tiles) {
    // A reconnection sends the same site again, and must not undo the operator's zoom.
    const text = JSON.stringify([state.site, state.tiles]);
    if (text !== builtFor?.text) build();
    builtFor = { site: state.site, tiles: state.tiles, text };
  }
  if (state.site.bare && fitted) fit();
  redraw();
}

export function markSender(sender) {
  marked = sender;
  redraw();
}

export function selectCell(cell) {
  selected = cell;
  redraw();
}

/** While `shape` is given, its `points` are drawn, and clicks on the map go to its `add`. */
export function sketch(shape) {
  draft = shape;
  byId("map").classList.toggle("sketching", Boolean(shape));
  redraw();
}

/** Metres east and north of the base as latitude and longitude, to second order. */
export function geodetic({ latitude, longitude }) {
  const [radiusM, eccentricity2] = [6378137, 0.00669437999014];
  const phi = (latitude * Math.PI) / 180;
  const w2 = 1 - eccentricity2 * Math.sin(phi) ** 2;
  const eastM = radiusM / Math.sqrt(w2);
  const northM = (eastM * (1 - eccentricity2)) / w2;
  return ([x, y]) => [
    latitude + ((y - (x * x * Math.tan(phi)) / (2 * eastM)) / northM) * (180 / Math.PI),
    longitude + ((x + (x * y * Math.tan(phi)) / eastM) / (eastM * Math.cos(phi))) * (180 / Math.PI),
  ];
}

function build() {
  const { site, tiles } = state;
  map?.remove();
  // Without tiles the map is plain metres, which also holds where Web Mercator ends.
  toLatLng = tiles ? geodetic(site.base) : ([x, y]) => [y, x];
  const limits = tiles ? { minZoom: 6, maxZoom: 22 } : { minZoom: -10, maxZoom: 5 };
  map = L.map("map", {
    ...limits,
    crs: tiles ? L.CRS.EPSG3857 : L.CRS.Simple,
    zoomSnap: 0,
    zoomDelta: 0.5,
    zoomAnimation: false,
    fadeAnimation: false,
    trackResize: false,
    zoomControl: false,
    attributionControl: false,
  });
  L.control.zoom({ position: "topright" }).addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
  if (tiles) {
    L.tileLayer("/tiles/{z}/{x}/{y}", {
      minNativeZoom: tiles.min_zoom,
      maxNativeZoom: tiles.max_zoom,
      // Further out, a screen would need thousands of the file's coarsest tiles.
      minZoom: tiles.min_zoom - 3,
      maxZoom: limits.maxZoom,
    }).addTo(map);
  }
  byId("contour-key").hidden = !site.relief;
  setText(byId("interval"), `every ${site.relief?.interval_m} m above sea level`);
  setText(byId("credit"), tiles?.attribution ?? "");
  map.on("move zoom", () => {
    fitted = false;
    redraw();
  });
  map.on("click", pick);
  fit();
}

function fit() {
  const { area_m: rings, centres_m: centres } = state.site;
  const flying = state.uavs.map((uav) => uav.position_m).filter(Boolean);
  const places = [[0, 0], ...rings.flat(), ...centres, ...flying];
  for (const { position_m: place } of state.site.bare ? state.inbox.senders : []) {
    if (place) places.push(...[-300, 300].map((margin) => place.map((metres) => metres + margin)));
  }
  map.fitBounds(places.map(toLatLng), { ...FIT_PADDING, animate: false });
  fitted = true;
}

/** A function from metres to pixels, unrounded so that small cells keep their shape. */
function projection() {
  const corner = map.project(map.containerPointToLatLng([0, 0]));
  return (place) => {
    const { x, y } = map.project(toLatLng(place));
    return [x - corner.x, y - corner.y];
  };
}

/** The metres at a pixel. The projection is so nearly linear that a few corrections find them. */
function placeAt(at, x, y) {
  const scale = (at([100, 0])[0] - at([0, 0])[0]) / 100;
  const nearer = ([east, north]) => {
    const [u, v] = at([east, north]);
    return [east + (x - u) / scale, north - (y - v) / scale];
  };
  return nearer(nearer(nearer([0, 0])));
}

function pick({ containerPoint: { x, y } }) {
  const at = projection();
  if (draft) return draft.add(placeAt(at, x, y));
  const reach = (at([state.site.spacing_m, 0])[0] - at([0, 0])[0]) / Math.sqrt(3);
  const gaps = state.site.centres_m.map(at).map(([u, v]) => Math.hypot(u - x, v - y));
  const cell = gaps.reduce((best, gap, index) => (gap < gaps[best] ? index : best), 0);
  const hit = gaps[cell] <= reach;
  byId("cell").value = hit ? cell : "";
  selectCell(hit ? cell : null);
}

function redraw() {
  if (queued || !map) return;
  queued = true;
  requestAnimationFrame(() => {
    queued = false;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const row = marked && state.inbox?.senders.find(({ sender }) => sender === marked);
    if (state.site) paint(pen, projection(), state, { selected, draft, marked: row, width, height });
  });
}

byId("fit").onclick = () => map && fit();
new ResizeObserver(() => {
  if (!map) return;
  const wasFitted = fitted;
  map.invalidateSize({ animate: false });
  if (wasFitted) fit();
  redraw();
}).observe(byId("map"));
