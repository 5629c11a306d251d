// Keeps the charts fed: each fetches its curves again when the view, the choice of LEDs or the run moves on.

import { Chart } from "./chart.js";
import { find, get, inTurn } from "./dom.js";
import { numberTicks, seconds, timeTicks } from "./format.js";
import { colourScene, humidityScene, lightScene, survivalScene, temperatureScene, voltageScene, wearScene } from "./scenes.js";
import { showLife } from "./summary.js";
import { Span } from "./zoom.js";

const REFRESH_MS = 30000; // the chambers are read between scans
const SETTLE_MS = 120;

const hourTicks = (low, high, most) => numberTicks(low, high, most, " h");
const [calendar, exposure, lightExposure, life] = [new Span(60), new Span(0.5), new Span(0.5), new Span(0.5)];
const voltage = new Chart(find("#voltage"), calendar, timeTicks);
const temperature = new Chart(find("#temperature"), calendar, timeTicks);
const humidity = new Chart(find("#humidity"), calendar, timeTicks);
const wear = new Chart(find("#wear"), exposure, hourTicks);
const light = new Chart(find("#light"), lightExposure, hourTicks);
const colour = new Chart(find("#colour"), lightExposure, hourTicks);
const survival = new Chart(find("#survival"), life, hourTicks);
const fullRange = find("#voltage input");

let state = null;
let choice = {};
let shown = { version: null, at: 0 };

// A zoomed chart fetches a little more on each side, so that there is something to pan into.
function feed(name, chart, chosen, draw) {
  const { span } = chart;
  const load = inTurn(async () => {
    const [low, high] = span.view;
    const margin = (high - low) / 4;
    chart.card.setAttribute("aria-busy", true);
    try {
      draw(await get(name, { ...chosen(), ...(span.zoomed && { from: low - margin, to: high + margin }) }));
      chart.warn(null);
    } catch (error) {
      chart.warn(`Not up to date: ${error.message}.`);
      shown.version = null;
    }
    requestAnimationFrame(() => chart.card.setAttribute("aria-busy", false));
  });
  let timer = 0;
  span.listen(() => {
    chart.card.setAttribute("aria-busy", true);
    clearTimeout(timer);
    timer = setTimeout(load, SETTLE_MS);
  });
  return load;
}

// To hold all the curves. A clock that was set back leaves readings outside the status's own span.
function widen(span, curves, stretch = 1) {
  const xs = curves.flatMap((curve) => curve.x.map((x) => x * stretch));
  span.whole = [xs.reduce((a, b) => Math.min(a, b), span.whole[0]), xs.reduce((a, b) => Math.max(a, b), span.whole[1])];
}

let voltages = null;
const drawVoltage = () => voltages && voltage.set(voltageScene(voltages, state.status, fullRange.checked));
fullRange.addEventListener("change", drawVoltage);

const loadVoltage = feed("voltage", voltage, () => choice, (data) => {
  voltages = data;
  widen(calendar, data.curves);
  drawVoltage();
});
const loadWear = feed("wear", wear, () => choice, (data) => {
  if (!exposure.zoomed) exposure.whole = [0, 1];
  widen(exposure, data.curves, 1.04); // an LED's last mark lies a little past its curve
  wear.set(wearScene(data, state.status, state.plan));
});
const loadLight = feed("light", light, () => choice, (data) => {
  if (!lightExposure.zoomed) lightExposure.whole = [0, 1];
  widen(lightExposure, data.curves, 1.04);
  if (data.curves.length) light.card.hidden = false;
  if (data.colour.length) colour.card.hidden = false;
  light.set(lightScene(data, state.status, state.plan));
  colour.set(colourScene(data, state.status));
});
// A run that has just ended has no forecast to take an estimate from, so the last one stays.
const loadLife = inTurn(() => get("life").then(({ groups }) => groups.length && showLife(groups), () => (shown.version = null)));
const loadClimate = feed("climate", temperature, () => ({}), (data) => {
  widen(calendar, data.curves);
  temperature.set(temperatureScene(data, state));
  if (data.curves.some((curve) => curve.humidity_pct)) humidity.card.hidden = false;
  humidity.set(humidityScene(data, state));
});

export function showCharts(newState, newChoice, newestEvent) {
  [state, choice] = [newState, newChoice];
  const { status } = state;
  const version = JSON.stringify([status.scans, status.state, newestEvent, choice, state.closing, state.forecast?.time]);
  const due = status.state !== "finished" && Date.now() - shown.at > (status.scans ? REFRESH_MS : REFRESH_MS / 6);
  if (version === shown.version && !due) return;
  const started = seconds(status.started);
  const known = shown.at ? calendar.whole : [started, started + calendar.narrowest];
  calendar.whole = [known[0], Math.max(known[1], seconds(status.time))];
  shown = { version, at: Date.now() };
  const longest = Math.max(status.exposure_h, ...Object.values(status.devices).map((led) => led.exposure_h));
  life.whole = [0, Math.max(1, longest * 1.02)];
  const group = choice.group ?? status.strings[choice.string]?.group ?? status.devices[choice.led]?.group;
  survival.set(survivalScene(state, group));
  loadVoltage();
  loadWear();
  loadLight();
  loadClimate();
  loadLife();
}
