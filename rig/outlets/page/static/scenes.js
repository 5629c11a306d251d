// What each chart draws, from the server's curves. See chart.js for the form of a scene.

import { VERDICTS, html, icon } from "./dom.js";
import { hours, label, moment, number, volts } from "./format.js";

const COLOURS = 8;
const GRADUAL = ["soft_failure", "drift", "dim"]; // after these the wear is still followed
const ENDS = ["open", "withdrawn", "failed"]; // after these the channel no longer reads an LED

const swatch = (colour, text, style = "") => html("span", {}, html("i", { class: `c${colour} ${style}` }), text);
const keyed = (kind, text) => html("span", {}, icon(kind), text);
const kindsKey = (markers) => Object.keys(VERDICTS).filter((kind) => markers.some((m) => m.kind === kind)).map((kind) => keyed(kind, VERDICTS[kind]));
const marksKey = (marks) => marks.length > 0 && keyed("mark", "other event");

// LEDs are coloured by the widest thing that tells them apart: group, string or name.
function colouring(names, status) {
  const ways = [(name) => status.devices[name].group, (name) => status.devices[name].string];
  const title = ways.find((way) => new Set(names.map(way)).size > 1) ?? ((name) => label(status, name));
  const titles = [...new Set(names.map(title))];
  return {
    of: (name) => titles.indexOf(title(name)) % COLOURS,
    key: titles.length > COLOURS ? [] : titles.map((text, n) => swatch(n, text)),
  };
}

function within([from, to], xs, ys, until = Infinity) {
  return ys.filter((y, i) => y !== null && xs[i] >= from && xs[i] <= to && xs[i] < until);
}

function rangeOf(values, narrowest) {
  if (!values.length) return null;
  const [low, high] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const margin = Math.max(0.08 * (high - low), (narrowest - (high - low)) / 2);
  return [low - margin, high + margin];
}

const nearest = (curve, x) => {
  const known = curve.x.map((at, i) => [Math.abs(at - x), curve.y[i]]).filter(([, y]) => y !== null);
  return known.reduce((a, b) => (b[0] < a[0] ? b : a), [Infinity, null])[1];
};

function verdictMarker({ kind, time, before_v, after_v, message }, curve) {
  const level = { jump: after_v, short: after_v, open: before_v }[kind];
  return { kind, x: time, y: level ?? nearest(curve, time), text: message };
}

// The scale fits the LEDs' levels and their jumps. Unless `full`, spikes and open LEDs run off it; so does
// a shorted LED among others, whose volts would flatten their millivolts.
export function voltageScene({ curves, verdicts, marks }, status, full) {
  const colours = colouring(curves.map((curve) => curve.name), status);
  const lines = curves.map((curve) => {
    const own = verdicts.filter((verdict) => verdict.device === curve.name);
    const first = (kinds) => Math.min(...own.filter(({ kind }) => !full && kinds.includes(kind)).map(({ time }) => time));
    const end = first(ENDS);
    const y = curve.y.map((value, i) => (curve.x[i] < end ? (value ?? (full ? curve.high[i] : null)) : null));
    // An LED is declared open a moment after the scan that reads it so.
    const last = y.findLastIndex((value) => value !== null);
    if (end < Infinity && last > 0 && curve.high[last] > 1.15 * y[last - 1]) y[last] = null;
    // The band goes on through the point that holds the end, which may hold a last jump too.
    const [low, high] = [curve.low, curve.high].map((ys) => ys.map((value, i) => (curve.x[Math.max(0, i - 1)] < end ? value : null)));
    const tell = (i) => {
      const spread = low[i] < high[i] ? ` (${number(low[i], 4)} to ${volts(high[i], 4)})` : "";
      return `${label(status, curve.name)}: ${volts(y[i], 4)}${spread}\n${moment(curve.x[i])}, exposure ${hours(curve.exposure_h[i])}`;
    };
    const markers = own.map((verdict) => verdictMarker(verdict, { x: curve.x, y })).filter((marker) => marker.y !== null);
    return { ...curve, y, low, high, tell, markers, shorted: first(["short"]), colour: colours.of(curve.name), breaks: true };
  });
  const markers = lines.flatMap((line) => line.markers);
  const key = [colours.key, kindsKey(markers), marksKey(marks)];
  const levels = (view, line, until) => [
    ...(full ? [line.low, line.high] : [line.y]).flatMap((ys) => within(view, line.x, ys, until)),
    ...within(view, line.markers.map(({ x }) => x), line.markers.map(({ y }) => (Math.abs(y) < 1e30 ? y : null)), until),
  ];
  return (view) => {
    const sound = lines.length > 1 ? lines.flatMap((line) => levels(view, line, line.shorted)) : [];
    const range = rangeOf(sound.length ? sound : lines.flatMap((line) => levels(view, line)), 0.004);
    return { lines, markers, marks, key, range, empty: "No readings yet." };
  };
}

export function wearScene({ curves, verdicts }, status, plan) {
  const colours = colouring(curves.map((curve) => curve.name), status);
  const lines = curves.map((curve) => ({
    ...curve,
    colour: colours.of(curve.name),
    tell: (i) => `${label(status, curve.name)}: ${number(curve.y[i], 2)} mV at ${hours(curve.x[i])}`,
  }));
  // A curve ends with its LED's first jump, so later verdicts have nothing to stand on.
  const markers = curves.flatMap((curve) => {
    const own = verdicts.filter(({ device }) => device === curve.name);
    const ending = own.find(({ kind }) => !GRADUAL.includes(kind));
    const before = (verdict) => verdict.kind !== "dim" && verdict.exposure_h <= (ending?.exposure_h ?? Infinity);
    return own
      .filter((verdict) => (GRADUAL.includes(verdict.kind) && before(verdict)) || verdict === ending)
      .map(({ kind, exposure_h, message }) => ({ kind, x: exposure_h, y: nearest(curve, exposure_h), text: message }))
      .filter(({ y }) => y !== null);
  });
  const critical = plan?.critical_level_v && 1000 * plan.critical_level_v;
  const rules = critical ? [{ y: critical }] : [];
  const key = [critical && swatch(0, `critical level, ${Number(critical.toPrecision(4))} mV`, "dashed neutral"), kindsKey(markers)];
  return (view, zoomed) => {
    const values = lines.flatMap((line) => within(view, line.x, line.y));
    if (values.length && !zoomed) values.push(0, critical || 0);
    return { lines, markers, rules, key, range: rangeOf(values, 0.2), empty: "No wear has been measured yet." };
  };
}

function exposureLines(curves, status, words) {
  const colours = colouring(curves.map((curve) => curve.name), status);
  const tell = (curve) => (i) => `${label(status, curve.name)}: ${words(curve.y[i])} at ${hours(curve.x[i])}`;
  return [curves.map((curve) => ({ ...curve, colour: colours.of(curve.name), tell: tell(curve) })), colours.key];
}

export function lightScene({ curves, verdicts }, status, plan) {
  const [lines, colourKey] = exposureLines(curves, status, (y) => `${number(y, 1)} %`);
  const level = plan && 100 * plan.light_level;
  const markers = curves.flatMap((curve) =>
    verdicts
      .filter(({ device, kind }) => device === curve.name && kind === "dim")
      .map(({ kind, exposure_h, message }) => ({ kind, x: exposure_h, y: level ?? nearest(curve, exposure_h), text: message })),
  );
  const key = [colourKey, level && swatch(0, `L${number(level)}`, "dashed neutral"), kindsKey(markers)];
  return (view, zoomed) => {
    const values = lines.flatMap((line) => within(view, line.x, line.y));
    if (values.length && !zoomed) values.push(level || 100);
    return { lines, markers, rules: level ? [{ y: level }] : [], key, range: rangeOf(values, 1), empty: "No light has been measured yet." };
  };
}

export function colourScene({ colour }, status) {
  const [lines, key] = exposureLines(colour, status, (y) => `Δu′v′ ${number(y, 4)}`);
  return (view) => ({ lines, key, range: rangeOf(lines.flatMap((line) => within(view, line.x, line.y)), 0.001), empty: "No colour has been measured yet." });
}

function climateLines(curves, state, unit, ys) {
  return curves.map((curve) => {
    const probe = curve.sensor !== "chamber";
    const name = probe ? `${curve.chamber}, probe ${curve.sensor}` : curve.chamber;
    const line = { x: curve.x, ...ys(curve), name, dashed: probe, breaks: true, spacing: state.plan?.scan_every_s };
    const spread = (i) => (line.low?.[i] < line.high?.[i] ? ` (${number(line.low[i], 1)} to ${number(line.high[i], 1)})` : "");
    const tell = (i) => `${name}: ${number(line.y[i], 1)} ${unit}${spread(i)}\n${moment(curve.x[i])}`;
    return { ...line, tell, colour: Math.max(0, state.order.chambers.indexOf(curve.chamber)) % COLOURS };
  }).sort((a, b) => a.name.localeCompare(b.name));
}

const linesKey = (lines) => lines.map((line) => swatch(line.colour, line.name, line.dashed ? "dashed" : ""));

// The scale always reaches the hottest reading. The first heating and other cold spells run off below it,
// unless the chart is zoomed or a chamber is not at its temperature now.
export function temperatureScene({ curves, marks }, state) {
  const lines = climateLines(curves, state, "°C", ({ y, low, high }) => ({ y, low, high }));
  const limits = Object.values(state.plan?.chambers ?? {});
  const bands = new Map(limits.filter(({ steps_c }) => steps_c.length === 1).map(({ steps_c, tolerance_k }) => [steps_c[0], tolerance_k]));
  const rules = [...bands].map(([y, band]) => ({ y, band }));
  const settled = Object.values(state.status.chambers).every((chamber) => ["ready", "resting"].includes(chamber.state));
  const floor = settled ? Math.min(...limits.map(({ steps_c, tolerance_k }) => Math.min(...steps_c) - 2 * tolerance_k)) : -Infinity;
  const key = [linesKey(lines), rules.length > 0 && swatch(0, "tolerance", "area neutral"), marksKey(marks)];
  return (view, zoomed) => {
    const all = lines.flatMap((line) => [line.low, line.high].flatMap((ys) => within(view, line.x, ys)));
    const warm = zoomed ? [] : all.filter((value) => value >= floor);
    const edges = all.length ? rules.flatMap(({ y, band }) => [y - band, y + band]) : [];
    return { lines, marks, rules, key, range: rangeOf([...(warm.length ? warm : all), ...edges], 2), empty: "No temperatures are recorded." };
  };
}

export function humidityScene({ curves }, state) {
  const lines = climateLines(curves.filter((curve) => curve.humidity_pct), state, "%RH", (curve) => ({ y: curve.humidity_pct }));
  return (view) => ({ lines, key: linesKey(lines), range: rangeOf(lines.flatMap((line) => within(view, line.x, line.y)), 5) });
}

export function survivalScene({ survival, status }, group) {
  const markers = [];
  const all = survival.map(({ group: name, steps, censored_h }, n) => {
    const last = steps.at(-1) ?? [0, 1, 1, 1];
    const rows = [[0, 1, 1, 1], ...steps, [Math.max(last[0], ...censored_h), ...last.slice(1, 4)]];
    const [x, y, low, high] = [0, 1, 2, 3].map((column) => rows.map((row) => row[column] * (column ? 100 : 1)));
    const tell = (i) => {
      const failed = rows[i][5] ? `\n${rows[i][5]} of ${rows[i][4]} at risk failed here` : "";
      const bounds = low[i] < high[i] ? ` (${number(low[i])} to ${number(high[i])} %)` : "";
      return `${name}: ${number(y[i])} % at ${hours(x[i])}${bounds}${failed}`;
    };
    if (group == null || name === group) {
      for (const at of censored_h) {
        markers.push({ kind: "censored", x: at, y: y[x.findLastIndex((time) => time <= at)], text: `${name}: not failed at ${hours(at)}` });
      }
    }
    return { name, x, y, low, high, tell, steps: true, colour: n % COLOURS };
  });
  const lines = all.filter(({ name }) => group == null || name === group);
  const alone = lines.length === 1;
  const key = [
    lines.map((line) => swatch(line.colour, all.length > 1 ? line.name : `Kaplan–Meier, ${status.criterion} criterion`)),
    alone && swatch(lines[0].colour, "90 % bounds", "area"),
    markers.length > 0 && keyed("censored", "not failed"),
  ];
  return () => ({ lines: alone ? lines : lines.map((line) => ({ ...line, low: null })), markers, key, range: [-3, 104] });
}
