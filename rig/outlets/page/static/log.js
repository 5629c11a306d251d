// The event log, newest first.

import { VERDICTS, find, get, html, icon, inTurn, show, withFold } from "./dom.js";
import { clock, day, moment } from "./format.js";

const card = find("#log");
const [topic, older, fault] = ["select", "button", ".fault"].map((selector) => find(selector, card));

let log = { topic: null, events: [], more: false, newest: 0 };
let wantsOlder = false;

function row(event, struck) {
  const verdict = Object.hasOwn(VERDICTS, event.kind);
  const sign = verdict ? icon(event.kind) : event.level !== "info" && icon("alert");
  const level = verdict || event.level === "info" ? "" : `${event.level}: `;
  const words = event.kind === "note" ? event.message : withFold(event);
  return html(
    "li",
    { class: event.level },
    html("time", { title: `Event ${event.number}, ${moment(event.time)}` }, `${day(event.time)} ${clock(event.time)}`),
    html("span", { class: "kind" }, sign, level + event.kind.replaceAll("_", " ").replace("readout", "read-out")),
    html("span", { class: "message" }, struck ? [html("s", {}, words), ` (${struck})`] : words, event.by && html("small", {}, ` by ${event.by}`)),
    event.device !== null && html("a", { href: `#${new URLSearchParams({ led: event.device })}`, onclick: () => find("#voltage").scrollIntoView({ block: "center" }) }, "curve"),
  );
}

async function load() {
  const asked = topic.value;
  const carryOn = asked === log.topic;
  const fresh = await get("log", { topic: asked, after: carryOn ? log.newest : null });
  const changed = !carryOn || fresh.events.length > 0 || wantsOlder;
  // More than a page of new events leaves a hole behind it, so the list starts afresh.
  log = carryOn && !fresh.more ? { ...log, newest: fresh.newest, events: [...fresh.events, ...log.events] } : { ...fresh, topic: asked };
  if (wantsOlder) {
    wantsOlder = false;
    const page = await get("log", { topic: asked, before: log.events.at(-1)?.number });
    log = { ...log, more: page.more, events: [...log.events, ...page.events] };
  }
  if (!changed) return;
  // Newest first, so a correction that is itself taken back is known to be void when its turn comes.
  const struck = new Map();
  for (const event of log.events) {
    if (!struck.has(event.number)) for (const number of [event.strikes, ...event.also_strikes]) struck.set(number, event.kind);
  }
  show(find("ol", card), log.events.map((event) => row(event, struck.get(event.number))));
  find(".none", card).hidden = log.events.length > 0;
  older.hidden = !log.more;
}

export const refreshLog = inTurn(async () => {
  try {
    await load();
    fault.hidden = true;
  } catch (error) {
    log.topic = null;
    fault.hidden = false;
    show(fault, `Not up to date: ${error.message}.`);
  }
});

export const newestEvent = () => log.newest;

topic.addEventListener("change", refreshLog);
older.addEventListener("click", () => {
  wantsOlder = true;
  refreshLog();
});
