// The box to answer from. A draft belongs to one addressee, and never shows under another.

import { send } from "./commands.js";
import { markSender } from "./map.js";
import { byId, setText } from "./text.js";

const EVERYONE = "";
const drafts = new Map();
/** Null until the operator chooses, so that no reply goes to everyone by a slip. */
let open = null;

export const addressee = () => open?.sender;

/** `seen` are the keys of the messages that this answers. */
export function compose(sender, title, seen) {
  if (open) drafts.set(open.sender, byId("words").value);
  show({ sender, title, seen });
  byId("words").focus();
}

function show(next) {
  open = next;
  byId("compose").hidden = !open;
  byId("words").value = drafts.get(addressee()) ?? "";
  setText(byId("addressee"), open?.title ?? "");
  markSender(addressee());
  for (const item of byId("senders").children) {
    item.classList.toggle("addressed", item.dataset.sender === addressee());
  }
}

function drop(sender) {
  drafts.delete(sender);
  if (sender === addressee()) show(null);
}

byId("to-all").onclick = () => compose(EVERYONE, "Notice to all");
byId("discard").onclick = () => drop(open.sender);
byId("compose").onsubmit = async (event) => {
  event.preventDefault();
  const { sender, title, seen } = open;
  const path = sender === EVERYONE ? "/api/notice" : `/api/senders/${sender}/reply`;
  byId("post").disabled = true;
  const accepted = await send(title, path, JSON.stringify({ text: byId("words").value, seen }));
  byId("post").disabled = false;
  if (accepted) drop(sender);
};
