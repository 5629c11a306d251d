// Elements are only ever built here, from text nodes, so no name or note can become markup.

function fill(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value != null) node.setAttribute(key, value);
  }
  node.append(...children.flat(4).filter(Boolean));
  return node;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const find = (selector, within = document) => within.querySelector(selector);

// What has not changed is left alone: it keeps its selection, and a screen reader does not repeat it.
export function show(node, ...children) {
  const fresh = fill(node.cloneNode(), {}, children);
  const opened = new Set([...node.querySelectorAll("details[open]")].map((fold) => fold.textContent));
  for (const fold of fresh.querySelectorAll("details")) fold.open = opened.has(fold.textContent);
  if (!fresh.isEqualNode(node)) node.replaceChildren(...fresh.childNodes);
}

// A command between backticks is set as code. A line breaks only between its words, not even at a hyphen.
const command = (text) => html("code", {}, text.split(/( )/).map((word) => (word === " " ? word : html("span", {}, word))));
export const withCode = (text) => text.split("`").map((part, i) => (i % 2 ? command(part) : part));

// A message in plain words. What it quotes of an instrument's commands and replies lies behind a fold.
export const withFold = ({ text, raw }) => [withCode(text), raw && html("details", {}, html("summary", {}, "On the wire"), html("samp", {}, raw))];

// Each state has a shape of its own, the same on the grid, in the charts and in the log.
export const SHAPES = {
  ok: "M-4.5 .5-1.5 3.5 4.5-3.5",
  soft_failure: "M0-5 5 0 0 5-5 0Z",
  suspect: "M-3-2.2a3 2.6 0 1 1 4 2.4C0 .6 0 1 0 1.4M0 4.5V4.6",
  unread: "M-4.2 0h.1M0 0h.1M4.2 0h.1",
  drift: "M-5 3C-1 3 1-3 5-3",
  dim: "M0-4.5a4.5 4.5 0 0 0 0 9Z",
  failed: "M-4-4H4V4H-4Z",
  jump: "M0-5 5 4-5 4Z",
  short: "M0 5 5-4-5-4Z",
  open: "M-4-4 4 4M4-4-4 4",
  withdrawn: "M-4.5 0H4.5",
  dark: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  idle: "M-2.5-4V4M2.5-4V4",
  alert: "M0-4.5V1M0 4.3V4.5",
  mark: "M0 5V-4L4.5-2 0 0",
  censored: "M0-4V4",
};

export const VERDICTS = {
  soft_failure: "soft failure", drift: "drift", dim: "dim", jump: "jump", short: "short", open: "open",
  failed: "found failed", withdrawn: "withdrawn",
};

const RUN_SHAPES = { running: "ok", finished: "ok", held: "alert", interrupted: "alert" };

// The shape and the words for a run's state.
export function runState(state, attention) {
  const [shape, word] = [RUN_SHAPES[state] ?? "idle", state[0].toUpperCase() + state.slice(1)];
  return shape !== "alert" && attention ? ["alert", `${word}, needs attention`] : [shape, word];
}

export const shape = (kind, attributes = {}) => svg("path", { d: SHAPES[kind], class: `shape ${kind}`, ...attributes });

export const icon = (kind) => svg("svg", { class: "icon", viewBox: "-6.5 -6.5 13 13", "aria-hidden": "true" }, shape(kind));

// An error is `explained` by the server, or the request went `unanswered`.
export async function get(name, query = {}) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null));
  const signal = AbortSignal.timeout(name === "state" ? 12000 : 60000);
  const body = await fetch(`data/${name}?${given}`, { signal })
    .then((response) => response.json())
    .catch(() => Promise.reject(Object.assign(new Error("rigd does not answer"), { unanswered: true })));
  if (body.error) throw Object.assign(new Error(body.error), { explained: true });
  return body;
}

// Runs `work` once at a time. Calls that come meanwhile are gathered into one more run.
export function inTurn(work) {
  let busy = false;
  let again = false;
  return async () => {
    again = true;
    if (busy) return;
    busy = true;
    try {
      while (again) {
        again = false;
        await work();
      }
    } finally {
      busy = false;
    }
  };
}
