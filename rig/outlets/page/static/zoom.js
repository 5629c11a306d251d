// The part of an axis that is in view, and the mouse, touch and keyboard that move it.

import { html } from "./dom.js";

// Charts that share a Span zoom together. While it shows everything, it grows with the run.
export class Span {
  #zoomed = null;
  #listeners = [];
  whole = [0, 1];

  constructor(narrowest) {
    this.narrowest = narrowest;
  }

  get zoomed() {
    return this.#zoomed;
  }

  get view() {
    return this.#zoomed ?? this.whole;
  }

  listen(listener) {
    this.#listeners.push(listener);
  }

  set(low, high) {
    const [first, last] = this.whole;
    const width = Math.max(high - low, this.narrowest);
    const start = Math.max(first, Math.min((low + high - width) / 2, last - width));
    this.#zoomed = width < (last - first) * 0.999 ? [start, start + width] : null;
    for (const listener of this.#listeners) listener();
  }

  reset() {
    this.set(...this.whole);
  }

  // `about` and `share` are fractions of the view's width.
  scale(factor, about = 0.5) {
    const [low, high] = this.view;
    const width = Math.max((high - low) * factor, this.narrowest);
    const start = low + (high - low - width) * about;
    this.set(start, start + width);
  }

  shift(share) {
    const [low, high] = this.view;
    this.set(low + (high - low) * share, high + (high - low) * share);
  }
}

export function zoomButtons(span, title) {
  const button = (text, label, onclick) => html("button", { type: "button", "aria-label": `${label}: ${title}`, onclick }, text);
  const outwards = [button("−", "Zoom out", () => span.scale(2)), button("All", "Show all", () => span.reset())];
  const dim = () => outwards.forEach((node) => node.setAttribute("aria-disabled", !span.zoomed));
  span.listen(dim);
  dim();
  return html("span", { class: "zoom" }, button("+", "Zoom in", () => span.scale(0.5)), outwards);
}

// `chart` gives `shareAt(event)`, and draws `select(from, to)` and `point(event)`.
export function addGestures(node, span, chart) {
  const pointers = new Map(); // where each was last, as a share of the width
  let anchor = null; // where a selection began

  node.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    node.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, chart.shareAt(event));
    anchor = event.pointerType === "mouse" && !event.shiftKey ? chart.shareAt(event) : null;
    chart.point(event);
  });

  node.addEventListener("pointermove", (event) => {
    const [was, is] = [pointers.get(event.pointerId), chart.shareAt(event)];
    if (was === undefined) return chart.point(event);
    pointers.set(event.pointerId, is);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (anchor !== null) chart.select(anchor, is);
    else if (other !== undefined) span.scale(Math.max(0.02, Math.abs(was - other)) / Math.max(0.02, Math.abs(is - other)), other);
    else if (span.zoomed) span.shift(was - is);
    else chart.point(event);
  });

  const release = (event) => {
    pointers.delete(event.pointerId);
    if (anchor === null) return;
    const [low, high] = span.view;
    const ends = [anchor, chart.shareAt(event)].map((share) => Math.max(0, Math.min(1, share))).sort((a, b) => a - b);
    anchor = null;
    chart.select(0, 0);
    if (event.type === "pointerup" && ends[1] - ends[0] > 0.01) span.set(...ends.map((share) => low + share * (high - low)));
  };
  node.addEventListener("pointerup", release);
  node.addEventListener("pointercancel", release);
  node.addEventListener("dblclick", () => span.reset());

  // The plain wheel scrolls the page. A touchpad's pinch arrives as the wheel with Ctrl.
  const wheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    span.scale(Math.exp(Math.max(-50, Math.min(50, event.deltaY)) / 100), chart.shareAt(event));
  };
  node.addEventListener("wheel", wheel, { passive: false });

  const keys = {
    "+": () => span.scale(0.5),
    "=": () => span.scale(0.5),
    "-": () => span.scale(2),
    ArrowLeft: () => span.shift(-0.25),
    ArrowRight: () => span.shift(0.25),
    0: () => span.reset(),
  };
  node.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}
