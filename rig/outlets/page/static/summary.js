// The top of the page: the run's state, what needs doing, and its main figures.

import { find, html, icon, runState, show, withCode, withFold } from "./dom.js";
import { date, day, duration, hours, moment, number, seconds } from "./format.js";

const figure = (title, value, ...notes) =>
  html("div", { class: "card" }, html("dt", {}, title), html("dd", { class: "value" }, value), notes.map((note) => note && html("dd", {}, note)));

function list(section, lines) {
  section.hidden = !lines.length;
  show(find("ul", section), lines.map((line) => html("li", {}, withFold(line))));
}

function chamberFigure(name, chamber, limits, lost) {
  if (lost) {
    const last = chamber.temperature_c !== null && `${number(chamber.temperature_c, 1)}\u00a0°C on ${moment(seconds(chamber.read_at))}`;
    return figure(`Chamber ${name}`, "no reading", [icon("alert"), html("b", {}, "does not answer")], last);
  }
  const humidity = chamber.humidity_pct === null ? "" : ` ${number(chamber.humidity_pct)}\u00a0%RH`;
  const step = limits?.steps_c.length > 1 ? `step ${chamber.step} of ${limits.steps_c.length}, ` : "";
  const troubled = ["excursion", "tripped"].includes(chamber.state);
  return figure(
    `Chamber ${name}`,
    chamber.temperature_c === null ? "no reading" : [`${number(chamber.temperature_c, 1)}\u00a0°C`, html("small", {}, humidity)],
    [troubled && icon("alert"), html(troubled ? "b" : "span", {}, chamber.state), `, ${step}set to ${chamber.setpoint_c}\u00a0°C`],
    troubled && chamber.reason,
  );
}

function endFigure({ end, confidence, time }, status) {
  const old = seconds(status.time) - seconds(time) > 86400 && `as of ${day(seconds(time))}`;
  if (!end.time) return figure("Expected end", "not yet known", end.basis, old);
  const latest = end.latest ? `to ${day(seconds(end.latest))}` : "or later";
  const sure = !end.earliest || end.earliest === end.latest;
  const interval = sure ? end.basis : `${day(seconds(end.earliest))} ${latest} (${number(100 * confidence)}\u00a0%)`;
  return figure("Expected end", html("span", { title: end.basis }, date(seconds(end.time))), interval, old);
}

function stopRule({ failures, duration_h, cutoff }) {
  const ends = [failures && (failures === "all" ? "all have failed" : `${failures} have failed`), duration_h && hours(duration_h), cutoff && "the cut-off rule is met"];
  return ends.some(Boolean) && `until ${ends.filter(Boolean).join(" or ")}`;
}

// Until an end is expected there is no share to show, only that time passes.
function progressFigure({ progress, status, plan }) {
  const rule = plan?.stop && stopRule(plan.stop);
  if (progress === null) {
    const moving = status.state === "running" ? "moving" : null;
    return figure("Progress", `Day ${status.day}`, html("progress", { class: moving, "aria-label": "No end is expected yet" }), rule);
  }
  const percent = Math.floor(100 * progress + 1e-9);
  return figure("Progress", `${percent}\u00a0%`, html("progress", { max: 100, value: percent, "aria-label": "Progress towards the expected end" }), rule);
}

function lightFigure({ status }) {
  const lit = Object.values(status.devices).filter((led) => led.maintenance != null && !["open", "withdrawn"].includes(led.state));
  if (!lit.length) return null;
  const percents = lit.map((led) => 100 * led.maintenance).sort((a, b) => a - b);
  const median = (percents[Math.floor((lit.length - 1) / 2)] + percents[Math.floor(lit.length / 2)]) / 2;
  return figure("Light", `${number(median, 1)}\u00a0%`, lit.length > 1 ? `median; the lowest is ${number(percents[0], 1)}\u00a0%` : "of its first reading");
}

// `groups` pairs each group's name with its estimate.
export function showLife(groups) {
  find("#life").hidden = !groups.length;
  const card = ([name, { headline, bounds, lines, light }]) => {
    const more = html("details", {}, html("summary", {}, "More"), lines.map((line) => html("p", {}, line)));
    return figure(groups.length > 1 ? `Life estimate: ${name}` : "Life estimate", html("span", { class: "words" }, headline), bounds, light, lines.length > 1 && more);
  };
  show(find("#life"), groups.map(card));
}

export function showSummary(state) {
  const { status, plan, forecast, order } = state;
  show(find("#name"), status.name);
  show(find("#reason"), withCode(status.reason || plan?.part || ""));
  show(find("#as-of"), `Day ${status.day} · ${status.simulated ? "simulated time " : ""}${moment(seconds(status.time))}`);
  find("#simulated").hidden = !status.simulated;
  for (const part of ["actions", "problems", "remarks"]) list(find(`#${part}`), state[part]);
  show(
    find("#figures"),
    progressFigure(state),
    figure("Surviving", [number(status.surviving), html("small", {}, ` of ${order.devices.length}`)], `${status.failures} failed (${status.criterion} criterion)`),
    figure("Exposure", hours(status.exposure_h), status.cycles > 1 ? `${number(status.cycles)} cycles` : `${number(status.scans)} scans`),
    order.chambers.map((name) => chamberFigure(name, status.chambers[name], plan?.chambers[name], status.instruments?.[name]?.lost)),
    lightFigure(state),
    forecast && endFigure(forecast, status),
  );
}

// Why the page cannot be taken for the present, as a headline and its explanation.
function staleness(state, lost) {
  const status = state?.status;
  const since = status ? `What you see is from ${moment(seconds(status.time))}.` : "";
  const commands = state?.commands; // a run on a server has none: they are given on its rig's machine
  if (status?.state === "finished") return lost && ["rigd has closed.", `The test is over.${commands ? ` To look closer, run \`${commands.page}\`.` : ""}`];
  if (status?.state === "interrupted") {
    const resume = commands && (commands.start ? `\`${commands.start}\` carries it on.` : `\`${commands.status}\` says how to carry it on.`);
    return ["The test is not running.", `${since} ${resume ?? ""}`];
  }
  const check = commands ? `If rigd has stopped, switch the supplies off with \`${commands.safe}\`.` : "If rigd has stopped, check the supplies.";
  if (lost?.explained) return ["Stale data.", `The run cannot be read: ${lost.message}. ${since}`];
  if (lost) return ["Stale data.", `rigd does not answer; this page keeps trying. ${since} ${check}`];
  if (state.silent_s !== null) return ["Stale data.", `Nothing has been heard from rigd for ${duration(state.silent_s)}. ${since} ${check}`];
  return state.unread_s && ["Stale readings.", `Running LEDs have not been read for ${duration(state.unread_s)}.`];
}

// `lost` is the error of the last poll, if it failed.
export function showFreshness(state, lost) {
  const warning = staleness(state, lost);
  const banner = find("#stale");
  banner.hidden = !warning;
  show(banner, warning && [html("b", {}, warning[0]), " ", withCode(warning[1])]);
  if (!state) return;
  const { status } = state;
  const settled = ["finished", "interrupted"].includes(status.state);
  const unknown = !settled && (lost || state.silent_s !== null);
  banner.className = status.state === "finished" ? "calm" : "";
  find("main").classList.toggle("stale", Boolean(unknown) || status.state === "interrupted");
  const [shape, word] = unknown ? ["alert", `Unknown, was ${status.state}`] : runState(status.state, status.actions.length > 0 || !status.healthy);
  find("#state").className = `state ${shape}`;
  show(find("#state"), icon(shape), word);
  document.title = `${status.simulated ? "[simulated] " : ""}${status.name}: ${word.toLowerCase()}`;
}
