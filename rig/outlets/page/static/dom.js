// Elements are only ever built here, from text nodes, so no name or note can become markup.

function fill(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value != null) node.setAttribute(key, value);
  }
  node.append(...children.flat(2).filter(Boolean));
  return node;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const find = (selector, within = document) => within.querySelector(selector);

// What has not changed is left alone: it keeps its selection, and a screen reader does not repeat it.
export function show(node, ...children) {
  const fresh = fill(node.cloneNode(), {}, children);
  if (!fresh.isEqualNode(node)) node.replaceChildren(...fresh.childNodes);
}

// A command between backticks is set as code.
export const withCode = (text) => text.split("`").map((part, i) => (i % 2 ? html("code", {}, part) : part));

// Each state has a shape of its own, the same on the grid, in the charts and in the log.
export const SHAPES = {
  ok: "M-4.5 .5-1.5 3.5 4.5-3.5",
  soft_failure: "M0-5 5 0 0 5-5 0Z",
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

export const VERDICTS = { soft_failure: "soft failure", jump: "jump", short: "short", open: "open", withdrawn: "withdrawn" };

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
