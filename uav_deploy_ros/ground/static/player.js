// The controls of a replay. They move the server's clock, and can reach no swarm.

import { eventText } from "./lists.js";
import { byId, clock, element, setText } from "./text.js";

const SPEEDS = [0.5, 1, 2, 5, 10, 20, 50];
const MARK_SIGNS = { info: "▼", warning: "▲", error: "✕" };
const MARK_PIXELS = 18;
const KEY_STEP_S = 5;
const scrubber = byId("scrubber");
let replay = null;
let marks = null;
let dragging = false;
let waiting = null;
let busy = false;

export function showPlayer(state) {
  replay = state.replay;
  byId("player").hidden = byId("timeline").hidden = !replay;
  document.body.classList.toggle("replay", Boolean(replay));
  if (!replay) return;
  if (marks !== state.marks) showTimeline(state.marks);
  setText(byId("play"), replay.playing ? "Pause" : "Play");
  setText(byId("losses"), replay.losses.map((loss) => `▲ ${loss}`).join(" "));
  if (busy || dragging) return;
  if (document.activeElement !== byId("speed")) byId("speed").value = replay.speed;
  scrubber.value = replay.time_s;
  scrubber.ariaValueText = clock(state.time_s);
}

function showTimeline(all) {
  marks = all;
  Object.assign(scrubber, { min: replay.start_s, max: replay.end_s });
  const speeds = [...new Set([...SPEEDS, replay.speed])].sort((a, b) => a - b);
  byId("speed").replaceChildren(...speeds.map((speed) => new Option(`${speed}×`, speed)));
  const buttons = marks.map((mark) => {
    const button = element("button", mark.level, MARK_SIGNS[mark.level]);
    button.title = button.ariaLabel = `${clock(mark.time_s)} ${eventText(mark)}`;
    button.tabIndex = -1; // The two event buttons reach them all from the keyboard.
    button.onclick = () => jump(mark);
    return button;
  });
  byId("marks").replaceChildren(...buttons);
  placeMarks();
}

/** Each as near to its time as it can be without lying on another. */
function placeMarks() {
  if (!replay) return;
  const room = byId("marks").clientWidth;
  const wide = Math.min(MARK_PIXELS, room / marks.length);
  const spanS = Math.max(1e-3, replay.end_s - replay.start_s);
  let free = 0;
  marks.forEach((mark, index) => {
    const wanted = (room * (mark.at_s - replay.start_s)) / spanS - wide / 2;
    const left = Math.min(Math.max(wanted, free), room - wide * (marks.length - index));
    Object.assign(byId("marks").children[index].style, { left: `${left}px`, width: `${wide}px` });
    free = left + wide;
  });
}
new ResizeObserver(placeMarks).observe(byId("marks"));

/** One request at a time, and only the newest wish: a drag makes hundreds. */
async function control(wish) {
  Object.assign(replay, wish);
  waiting = { ...waiting, ...wish };
  if (busy) return;
  busy = true;
  while (waiting) {
    const body = JSON.stringify(waiting);
    waiting = null;
    // A failure needs no word here: the page says when it has lost its connection.
    await fetch("/api/replay", { method: "POST", body }).catch(() => {});
  }
  busy = false;
}

function jump(mark) {
  if (mark) control({ time_s: mark.at_s, playing: false });
}

byId("play").onclick = () => control({ playing: !replay.playing });
byId("next").onclick = () => jump(marks.find((mark) => mark.at_s > replay.time_s));
byId("previous").onclick = () => jump(marks.findLast((mark) => mark.at_s < replay.time_s));
byId("speed").onchange = ({ target }) => control({ speed: Number(target.value) });
scrubber.oninput = () => control({ time_s: scrubber.valueAsNumber });
scrubber.onpointerdown = () => (dragging = true);
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (dragging = false));
scrubber.onkeydown = (event) => {
  const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!way) return;
  event.preventDefault();
  control({ time_s: replay.time_s + way * KEY_STEP_S });
};

addEventListener("keydown", (event) => {
  const id = { j: "previous", k: "play", l: "next" }[event.key.toLowerCase()];
  if (replay && id && !(event.ctrlKey || event.metaKey || event.altKey)) byId(id).click();
});
