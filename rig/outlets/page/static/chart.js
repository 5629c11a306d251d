// One chart, drawn in SVG from a scene:
//   lines:   {x, y, low?, high?, colour, dashed?, steps?, breaks?, spacing?, markers?, tell(i)}
//            low and high bound what a point stands for; a line with markers of its own is drawn on top
//            a line that breaks does so at gaps of three times its usual spacing, or its longest `spacing`
//   markers: {x, y, kind, text}     rules: {y, band?}     marks: {x, text}, events of the whole run
//   range:   [low, high] of y       key:   the legend's entries     empty: what to say without lines

import { find, html, shape, show, svg } from "./dom.js";
import { numberTicks } from "./format.js";
import { addGestures, zoomButtons } from "./zoom.js";

const [TOP, RIGHT, BOTTOM] = [14, 10, 22];
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export class Chart {
  #scene = null;
  #frame = null;
  #makeScene = null;
  #drawing = 0;

  constructor(card, span, xTicks) {
    Object.assign(this, { card, span, xTicks });
    const title = find("h2", card).firstChild.textContent.trim();
    this.picture = svg("svg", { "aria-hidden": "true" });
    this.overlay = svg("g");
    this.tip = html("div", { class: "tip", hidden: "" });
    const label = `${title} chart. Plus and minus zoom, the arrows move, zero shows all.`;
    this.plot = html("div", { class: "plot", tabindex: 0, role: "img", "aria-label": label }, this.picture, this.tip);
    this.key = html("p", { class: "key" });
    this.fault = html("p", { class: "fault", hidden: "" });
    find(".head", card).append(zoomButtons(span, title));
    card.append(this.fault, this.plot, this.key);
    addGestures(this.plot, span, this);
    this.plot.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.#clear());
    this.plot.addEventListener("blur", () => this.#clear());
    span.listen(() => this.redraw());
    new ResizeObserver(() => this.redraw()).observe(this.plot);
  }

  // `makeScene(view, zoomed)` is called for each drawing, as the scale of y follows what is in view.
  set(makeScene) {
    this.#makeScene = makeScene;
    this.redraw();
  }

  warn(text) {
    this.fault.hidden = !text;
    show(this.fault, text);
  }

  redraw() {
    cancelAnimationFrame(this.#drawing);
    this.#drawing = requestAnimationFrame(() => this.#makeScene && this.plot.clientWidth && this.#draw());
  }

  shareAt(event) {
    const { left = 0, right = 1 } = this.#frame ?? {};
    return (event.clientX - this.plot.getBoundingClientRect().left - left) / (right - left);
  }

  select(from, to) {
    this.#clear();
    if (from === to || !this.#frame) return;
    const { left, right, bottom } = this.#frame;
    const [a, b] = [from, to].map((share) => left + clamp(share, 0, 1) * (right - left));
    this.overlay.append(svg("rect", { class: "selection", x: Math.min(a, b), y: TOP, width: Math.abs(a - b), height: bottom - TOP }));
  }

  point(event) {
    this.#clear();
    const box = this.plot.getBoundingClientRect();
    const found = this.#frame && this.#nearest(event.clientX - box.left, event.clientY - box.top);
    if (!found) return;
    if (found.line) this.overlay.append(this.#line(found.line, "chosen"));
    this.overlay.append(svg("line", { class: "guide", x1: found.px, x2: found.px, y1: TOP, y2: this.#frame.bottom }));
    this.overlay.append(svg("circle", { class: "cursor", cx: found.px, cy: found.py, r: found.line ? 4 : 9 }));
    show(this.tip, found.text);
    this.tip.hidden = false;
    const above = found.py - this.tip.offsetHeight - 14;
    this.tip.style.left = `${clamp(found.px - this.tip.offsetWidth / 2, 0, box.width - this.tip.offsetWidth)}px`;
    this.tip.style.top = `${above < 0 ? found.py + 14 : above}px`;
  }

  #clear() {
    this.overlay.replaceChildren();
    this.tip.hidden = true;
  }

  #nearest(px, py) {
    const { X, Y, left, right, placed } = this.#frame;
    const distance = (spot) => Math.hypot(spot.px - px, spot.py - py);
    const near = placed.filter((spot) => distance(spot) < 10).sort((a, b) => distance(a) - distance(b));
    if (near.length) {
      const more = near.length > 4 ? [`and ${near.length - 4} more`] : [];
      return { ...near[0], text: [...near.slice(0, 4).map((spot) => spot.text), ...more].join("\n") };
    }
    let best = null;
    for (const line of this.#scene.lines) {
      line.x.forEach((x, i) => {
        const spot = { px: X(x), py: Y(line.y[i]), line, i };
        if (line.y[i] === null || spot.px < left - 1 || spot.px > right + 1) return;
        if (!best || distance(spot) < distance(best)) best = spot;
      });
    }
    return best && { ...best, text: best.line.tell(best.i) };
  }

  #draw() {
    const [width, height] = [this.plot.clientWidth, this.plot.clientHeight];
    const [from, to] = this.span.view;
    const scene = (this.#scene = { markers: [], rules: [], marks: [], key: [], ...this.#makeScene([from, to], this.span.zoomed) });
    Object.assign(this.plot.dataset, { from, to });
    show(this.key, scene.key);
    this.#clear();
    if (!scene.range) {
      this.#frame = null;
      const words = this.span.zoomed ? "No readings in this span." : scene.empty;
      return this.picture.replaceChildren(svg("text", { class: "empty", x: width / 2, y: height / 2 }, words));
    }
    const [low, high] = scene.range;
    const yTicks = numberTicks(low, high, height / 34);
    const left = Math.max(30, 10 + 7 * Math.max(...yTicks.map(([, label]) => label.length)));
    const [right, bottom] = [width - RIGHT, height - BOTTOM];
    const X = (x) => left + ((x - from) / (to - from)) * (right - left);
    const Y = (y) => clamp(bottom - ((y - low) / (high - low)) * (bottom - TOP), -1e4, 1e4);
    const inView = ({ x }) => x >= from && x <= to;
    const marks = scene.marks.filter(inView).map((mark) => ({ ...mark, px: X(mark.x), py: TOP - 7 }));
    const markers = scene.markers.filter(inView).map((m) => ({ ...m, px: X(m.x), py: clamp(Y(m.y), TOP, bottom) }));
    this.#frame = { X, Y, left, right, bottom, placed: [...markers, ...marks] };

    const across = (y, style) => svg("line", { class: style, x1: left, x2: right, y1: Y(y), y2: Y(y) });
    const upright = (px) => svg("line", { x1: px, x2: px, y1: TOP, y2: bottom });
    const rules = scene.rules.filter(({ y }) => y >= low && y <= high);
    const clip = `clip-${this.card.id}`;
    this.picture.replaceChildren(
      svg("clipPath", { id: clip }, svg("rect", { x: left, y: TOP, width: right - left, height: bottom - TOP })),
      svg("g", { class: "y axis" }, yTicks.map(([y, label]) => [across(y), svg("text", { x: left - 6, y: Y(y) + 4 }, label)])),
      svg("g", { class: "x axis" }, this.xTicks(from, to, (right - left) / 62).map(([x, label]) => [
        upright(X(x)),
        svg("text", { x: clamp(X(x), 3.4 * label.length, width - 3.4 * label.length), y: height - 6 }, label),
      ])),
      svg("g", {}, marks.map(({ px, py }) => shape("mark", { transform: `translate(${px} ${py})` }))),
      svg(
        "g",
        { "clip-path": `url(#${clip})`, class: scene.lines.length > 40 ? "crowded" : null },
        rules.map(({ y, band }) => band && svg("rect", { class: "tolerance", x: left, width: right - left, y: Y(y + band), height: Y(y - band) - Y(y + band) })),
        scene.lines.map((line) => this.#band(line)),
        scene.lines.map((line) => !line.markers?.length && this.#line(line)),
        scene.lines.map((line) => line.markers?.length && this.#line(line, "notable")),
        rules.map(({ y, band }) => !band && across(y, "rule")),
      ),
      svg("g", { class: "markers" }, markers.map(({ kind, px, py }) => shape(kind, { transform: `translate(${px} ${py})` }))),
      this.overlay,
    );
    this.overlay.setAttribute("clip-path", `inset(0 ${RIGHT - 9}px 0 ${left - 9}px) view-box`);
  }

  // The runs of points to join, each point as "x y". A hole in the readings stays a hole.
  // `steps` holds each value until the next point ("after"), or back to the last one ("before").
  #runs(line, values, steps) {
    const { X, Y } = this.#frame;
    const spacings = line.x.slice(1).map((x, i) => x - line.x[i]).sort((a, b) => a - b);
    const widest = line.breaks ? 3 * Math.max(spacings[spacings.length >> 1], line.spacing ?? 0) : Infinity;
    const runs = [];
    const at = (i, j) => `${clamp(X(line.x[i]), -1e6, 1e6).toFixed(1)} ${Y(values[j]).toFixed(1)}`;
    values.forEach((value, i) => {
      if (value === null) return;
      if (i === 0 || values[i - 1] === null || line.x[i] - line.x[i - 1] > widest) runs.push([]);
      else if (steps) runs.at(-1).push(steps === "after" ? at(i, i - 1) : at(i - 1, i));
      runs.at(-1).push(at(i, i));
    });
    return runs;
  }

  #line(line, style = "") {
    const d = this.#runs(line, line.y, line.steps && "after").map((run) => `M${run.join("L")}h0`).join("");
    return svg("path", { d, class: `line c${line.colour} ${line.dashed ? "dashed" : ""} ${style}`, "data-name": line.name });
  }

  #band(line) {
    if (!line.low?.some((low, i) => low < line.high[i])) return null;
    const [lows, highs] = [line.low, line.high].map((values) => this.#runs(line, values, line.steps ? "after" : "before"));
    const d = highs.map((run, n) => `M${run.join("L")}L${lows[n].reverse().join("L")}Z`).join("");
    return svg("path", { d, class: `band c${line.colour}`, "data-name": line.name });
  }
}
