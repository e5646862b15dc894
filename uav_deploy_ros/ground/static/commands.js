// The operator's commands, their confirmation, and the planner's answer.

import { selectCell } from "./map.js";
import { byId, count, setText, uavList } from "./text.js";

const ANSWER_MS = 6000;
const ACCEPTED_SHOWN_MS = 4000;
const buttons = [...document.querySelectorAll("#commands button")];
const dialog = byId("confirm");
let fleetSize = 0;
let afield = [];
let latest = 0;
let opener = null;

export function showCommands(state) {
  fleetSize = state.uavs.filter((uav) => uav.duty === "grounded").length;
  afield = state.uavs.filter((uav) => !uav.in_air && uav.offers.includes("land")).map(({ uav }) => uav);
  byId("again").hidden = !state.offers.includes("rejoin");
  byId("commands").hidden = Boolean(state.replay || state.inbox_only);
  byId("urgent").hidden = Boolean(state.replay) || !state.cells;
  if (state.cells) byId("cell").max = state.cells.waiting.length - 1;
  for (const button of buttons) {
    const name = button.dataset.command;
    // What the page knows may be old, so it never stands in the way of a hold.
    const offered = name === "hold" ? state.phase !== "done" : state.offers.includes(name);
    button.disabled = !offered || (name === "start" && state.stale);
  }
}

/** Send a command, after asking if it is one that cannot be taken back. */
export function request(name, uav = 0, label = null) {
  const path = uav ? `/api/uavs/${uav}/${name}` : `/api/commands/${name}`;
  const words = label ?? name[0].toUpperCase() + name.slice(1).replace("_", " ");
  const go = () => send(uav ? `${words}, UAV ${uav}` : words, path);
  dismiss();
  if (name === "start") {
    const consequence = `${count(fleetSize, "UAV")} will arm and take off. Are the pads clear?`;
    ask("Start the mission?", consequence, "Take off", go);
  } else if (name === "rejoin" && (!uav || afield.includes(uav))) {
    const who = uavList(uav ? [uav] : afield);
    const consequence = `${who} will arm and take off. People may have walked up. Is everybody clear?`;
    ask("Take off from the field?", consequence, "Take off", go);
  } else if (name === "land" && !afield.includes(uav)) {
    const question = uav ? `Land UAV ${uav} where it is?` : "Land every UAV where it is?";
    const consequence = "That is straight down, onto whatever is below. Return flies to the pads.";
    ask(question, consequence, "Land in place", go);
  } else {
    go();
  }
}

export function ask(question, consequence, verb, go) {
  setText(byId("question"), question);
  setText(byId("consequence"), consequence);
  setText(byId("agree"), verb);
  byId("agree").onclick = () => {
    dismiss();
    go();
  };
  opener = document.activeElement;
  dialog.show(); // Not modal: Hold must stay one press away.
  byId("cancel").focus();
}

function dismiss() {
  if (!dialog.open) return;
  dialog.close();
  opener?.focus();
}

/** Says whether it was accepted. */
export async function send(title, path, body) {
  const mine = ++latest;
  tell(`… ${title}: sending`);
  let answer;
  try {
    const signal = AbortSignal.timeout(ANSWER_MS);
    const response = await fetch(path, { method: "POST", body, signal });
    answer = { ...(await response.json()), status: response.status };
  } catch {
    answer = { message: "the ground station did not answer. Use the terminal or the pilots." };
  }
  if (!answer.accepted) {
    latest += 1; // A failure is always shown, and stays until the next command.
    const verdict = answer.status < 500 ? "refused" : "not confirmed";
    tell(`✕ ${title} ${verdict}: ${answer.message}`, "error");
  } else if (mine === latest) {
    tell(`✓ ${title} accepted: ${answer.message}`);
    setTimeout(() => (byId("answer").hidden ||= mine === latest), ACCEPTED_SHOWN_MS);
  }
  return answer.accepted;
}

function tell(text, className = "") {
  Object.assign(byId("answer"), { hidden: false, textContent: text, className });
}

for (const button of buttons) button.onclick = () => request(button.dataset.command);
byId("again").onclick = () => request("rejoin");
byId("cancel").onclick = dismiss;
byId("cell").oninput = ({ target }) => selectCell(target.valueAsNumber);
byId("urgent").onsubmit = (event) => {
  event.preventDefault();
  const cell = byId("cell").valueAsNumber;
  send(`Urgent cell ${cell}`, `/api/cells/${cell}/urgent`);
};

addEventListener(
  "keydown",
  (event) => {
    if (event.key === "Escape") dismiss();
    // The key's place counts too, for layouts that have no Latin letters.
    const isH = /^[a-z]$/i.test(event.key) ? /h/i.test(event.key) : event.code === "KeyH";
    const plain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat);
    const writing = event.target.matches?.("textarea, [type=search], [type=text]");
    if (isH && plain && !writing && !byId("commands").hidden) {
      event.preventDefault();
      byId("hold").click();
    }
  },
  { capture: true },
);
