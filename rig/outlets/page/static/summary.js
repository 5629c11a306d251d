// The top of the page: the run's state, what needs doing, and its main figures.

import { find, html, icon, show, withCode } from "./dom.js";
import { date, day, duration, hours, moment, number, seconds } from "./format.js";

const STATES = {
  starting: ["idle", "Starting"],
  heating: ["idle", "Heating"],
  soaking: ["idle", "Soaking"],
  running: ["ok", "Running"],
  paused: ["idle", "Paused"],
  held: ["alert", "Held"],
  interrupted: ["alert", "Interrupted"],
  finished: ["ok", "Finished"],
};

const figure = (title, value, ...notes) =>
  html("div", { class: "card" }, html("dt", {}, title), html("dd", { class: "value" }, value), notes.map((note) => note && html("dd", {}, note)));

function list(section, lines) {
  section.hidden = !lines.length;
  show(find("ul", section), lines.map((line) => html("li", {}, withCode(line))));
}

function chamberFigure(name, chamber, limits) {
  const humidity = chamber.humidity_pct === null ? "" : `, ${number(chamber.humidity_pct)}\u00a0%RH`;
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

function stopRule({ failures, duration_h }) {
  const ends = [failures && (failures === "all" ? "all have failed" : `${failures} have failed`), duration_h && hours(duration_h)];
  return ends.some(Boolean) && `until ${ends.filter(Boolean).join(" or ")}`;
}

export function showSummary({ status, plan, forecast, order }) {
  show(find("#name"), status.name);
  show(find("#reason"), withCode(status.reason ?? plan?.part ?? ""));
  show(find("#as-of"), `Day ${status.day} · ${status.simulated ? "simulated time " : ""}${moment(seconds(status.time))}`);
  find("#simulated").hidden = !status.simulated;
  list(find("#actions"), status.actions);
  const unsaved = status.store_error && !status.problems.some((problem) => problem.includes(status.store_error));
  list(find("#problems"), [...(unsaved ? [`Readings are not being saved: ${status.store_error}`] : []), ...status.problems]);

  const percent = Math.floor(100 * status.progress + 1e-9);
  const bar = html("progress", { max: 100, value: percent, "aria-label": "Progress towards the stop rule" });
  show(
    find("#figures"),
    figure("Progress", `${percent}\u00a0%`, bar, plan?.stop && stopRule(plan.stop)),
    figure("Surviving", [number(status.surviving), html("small", {}, ` of ${order.devices.length}`)], `${status.failures} failed (${status.criterion} criterion)`),
    figure("Exposure", hours(status.exposure_h), status.cycles > 1 ? `${number(status.cycles)} cycles` : `${number(status.scans)} scans`),
    order.chambers.map((name) => chamberFigure(name, status.chambers[name], plan?.chambers[name])),
    forecast && endFigure(forecast, status),
  );
}

// Why the page cannot be taken for the present, as a headline and its explanation.
function staleness(state, lost) {
  const status = state?.status;
  const since = status ? `What you see is from ${moment(seconds(status.time))}.` : "";
  if (status?.state === "finished") return lost && ["rigd has closed.", "The test is over. To look closer, run `rigd page`."];
  if (status?.state === "interrupted") return ["The test is not running.", `${since} \`rigd start\` carries it on.`];
  const check = "If rigd has stopped, check the supplies with `rigd safe`.";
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
  let [shape, word] = STATES[status.state] ?? ["idle", status.state];
  if (unknown) [shape, word] = ["alert", `Unknown, was ${word.toLowerCase()}`];
  else if (shape !== "alert" && (status.actions.length || !status.healthy)) [shape, word] = ["alert", `${word}, needs attention`];
  find("#state").className = shape;
  show(find("#state"), icon(shape), word);
  document.title = `${status.simulated ? "[simulated] " : ""}${status.name}: ${word.toLowerCase()}`;
}
