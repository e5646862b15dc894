// Small helpers. Text reaches the page only through `textContent`, so no name can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Leaves equal text alone, so that a screen reader does not say it again. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const two = (number) => String(number).padStart(2, "0");

export function duration(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

let originS = 0;
export const setOrigin = (timeS) => (originS = timeS ?? 0);

export function timeOfDay(unixS) {
  const date = new Date(unixS * 1000);
  return [date.getHours(), date.getMinutes(), date.getSeconds()].map(two).join(":");
}

/** Since Start, as the report has it. Until then, real vehicles have only the time of day. */
export function clock(timeS) {
  const sinceS = Math.floor(timeS - originS);
  if (sinceS >= 1e9) return timeOfDay(timeS);
  return (sinceS < 0 ? "-" : "") + duration(Math.abs(sinceS));
}

export const count = (number, one, many = `${one}s`) => `${number} ${number === 1 ? one : many}`;

/** "UAV 1–3, 7" for ascending numbers. */
export function uavList(numbers) {
  const runs = [];
  for (const number of numbers) {
    if (runs.at(-1)?.[1] === number - 1) runs.at(-1)[1] = number;
    else runs.push([number, number]);
  }
  return `UAV ${runs.map(([from, to]) => (from === to ? from : `${from}–${to}`)).join(", ")}`;
}

export const SIGNS = { info: "", warning: "▲ ", error: "✕ " };
