// The overview of a database: a card for each run, which leads to that run's own page.

import { find, get, html, icon, runState, show, withCode } from "./dom.js";
import { date, hours, moment, number, seconds } from "./format.js";

const EVERY_MS = 10000;
const MOST_NOTICES = 3;

const addressOf = (run) => `run/${encodeURIComponent(run.id)}/`;
const fact = (title, value) => html("div", {}, html("dt", {}, title), html("dd", {}, value));

function card(run) {
  const [shape, word] = runState(run.state, run.attention);
  const live = !["finished", "interrupted"].includes(run.state);
  const climate = ({ temperature_c, humidity_pct }) => `${number(temperature_c, 1)}\u00a0°C${humidity_pct === null ? "" : `, ${number(humidity_pct)}\u00a0%RH`}`;
  const more = run.notices.length - MOST_NOTICES;
  return html(
    "section",
    { class: "card run" },
    html(
      "div",
      { class: "head" },
      html("h2", {}, html("a", { href: addressOf(run) }, run.name), run.simulated && html("small", { class: "simulated" }, "simulated")),
      html("span", { class: `state ${shape}` }, icon(shape), word),
    ),
    run.reason && html("p", { class: "reason" }, withCode(run.reason)),
    html(
      "dl",
      {},
      run.leds > 0 && [fact("Surviving", `${run.surviving} of ${run.leds}`), fact("Failed", `${run.failures}`), fact("Exposure", hours(run.exposure_h))],
      live && run.chambers.filter((chamber) => chamber.temperature_c !== null).map((chamber) => fact(chamber.name, climate(chamber))),
    ),
    run.notices.length > 0 &&
      html("ul", { class: "notice" }, run.notices.slice(0, MOST_NOTICES).map((text) => html("li", {}, withCode(text))), more > 0 && html("li", {}, `And ${more} more.`)),
    html("small", {}, `Started ${date(seconds(run.started))}`, run.time && ` · as of ${moment(seconds(run.time))}`),
  );
}

async function refresh() {
  const banner = find("#stale");
  try {
    const { runs } = await get("runs");
    // An address that chooses an LED was made for the page of the database's only run.
    if (runs.length === 1 && location.hash) return location.replace(addressOf(runs[0]) + location.hash);
    const [needy, finished] = [(run) => run.attention, (run) => run.state === "finished"].map((test) => runs.filter(test).length);
    const attention = `${needy || "none"} need${needy > 1 ? "" : "s"} attention`;
    show(find("#reason"), runs.length ? `${runs.length - finished} unfinished, ${finished} finished; ${attention}` : "The database holds no run yet.");
    show(find("#runs"), runs.map(card));
    document.title = `All rigs: ${attention}`;
    banner.hidden = true;
  } catch (error) {
    banner.hidden = false;
    show(banner, html("b", {}, "Stale data."), ` ${error.message}. This page keeps trying.`);
    document.title = "All rigs: unknown";
  }
  find("#runs").classList.toggle("stale", !banner.hidden);
  setTimeout(refresh, EVERY_MS);
}

refresh();
