// Each LED on a grid by string, and the choice of what the charts show.

import { VERDICTS, find, html, icon, show } from "./dom.js";
import { hours, label, moment, number, seconds, volts } from "./format.js";

const WIDE = 25; // with more LEDs than this the grid takes the page's width
const CROWD = 60; // and with more than this its tiles are small, and it scrolls
const TILE_WORDS = {
  ok: "OK", suspect: "Suspect", soft_failure: "Soft", drift: "Drift", dim: "Dim", jump: "Jump", short: "Short", open: "Open",
  failed: "Failed", withdrawn: "Out", dark: "Dark", unread: "Unread",
};

const attention = find("#attention input");
const strings = new Map(); // name → its row, its heading, and its LEDs' tiles by name

// A choice is {}, {group}, {string} or {led}. It lives in the address, so it can be bookmarked and sent.
const address = (choice) => new URLSearchParams(choice).toString();
const choose = (text) => (location.hash = text || "all");

export function chosen({ status }) {
  const asked = new URLSearchParams(location.hash.slice(1));
  const groups = Object.fromEntries(Object.values(status.strings).map(({ group }) => [group, true]));
  const known = { led: status.devices, string: status.strings, group: groups };
  const key = Object.keys(known).find((kind) => asked.has(kind) && Object.hasOwn(known[kind], asked.get(kind)));
  return key ? { [key]: asked.get(key) } : {};
}

function chooser(style, choice) {
  const onclick = ({ currentTarget }) => {
    const undo = currentTarget.getAttribute("aria-pressed") === "true";
    choose(undo ? "" : address(choice));
    if (!undo) find("#detail").scrollIntoView({ block: "nearest" });
  };
  return html("button", { type: "button", class: style, "data-choice": address(choice), onclick });
}

function groupHeading(name, plan) {
  const group = plan?.groups[name];
  const cycle = group?.cycle_s ? `${group.cycle_s[0]} s on, ${group.cycle_s[1]} s off` : "always on";
  const button = chooser("group", { group: name });
  show(button, html("b", {}, name), group && html("span", {}, `${group.part ? `${group.part}, ` : ""}${group.current_a} A, ${cycle}, in ${group.chamber}`));
  return button;
}

function build({ status, order, plan }) {
  const groups = new Map();
  for (const name of order.devices) {
    const { group, string } = status.devices[name];
    if (!groups.has(group)) groups.set(group, html("div", { class: "strings" }));
    if (!strings.has(string)) {
      const [heading, leds] = [chooser("supply", { string }), html("div", { class: "tiles" })];
      const row = html("div", { class: "string", role: "group", "aria-label": `String ${string}` }, heading, leds);
      strings.set(string, { row, heading, leds, tiles: new Map() });
      groups.get(group).append(row);
    }
    const tile = chooser("led", { led: name });
    strings.get(string).tiles.set(name, tile);
    strings.get(string).leds.append(tile);
  }
  find("#grid").append(...[...groups].flatMap(([name, rows]) => (plan || groups.size > 1 ? [groupHeading(name, plan), rows] : [rows])));
  const crowded = order.devices.length > CROWD;
  find("main").classList.toggle("wide", order.devices.length > WIDE);
  find("main").classList.toggle("crowd", crowded);
  find("#attention").hidden = !crowded;
  attention.addEventListener("change", () => find("#grid").classList.toggle("attention", attention.checked));

  const options = (title, key, names) =>
    html("optgroup", { label: title }, names.map((name) => html("option", { value: address({ [key]: name }) }, key === "led" ? label(status, name) : name)));
  const select = find("#choice");
  select.append(html("option", { value: "" }, "all LEDs"), options("Groups", "group", [...groups.keys()]));
  select.append(options("Strings", "string", [...strings.keys()]), options("LEDs", "led", order.devices));
  select.addEventListener("change", () => choose(select.value));
}

function lightFacts(led, light, forecast) {
  const life = light?.state === "fading" && light.life;
  return [
    led.maintenance != null && `light ${number(100 * led.maintenance, 1)}\u00a0%`,
    led.cct_k != null && `${number(led.cct_k)}\u00a0K`,
    led.colour_shift != null && `Δu′v′\u00a0${number(led.colour_shift, 4)}`,
    life &&
      `L${number(100 * forecast.light_level)} projected at ${hours(life.median_h)} (${number(100 * forecast.confidence)}\u00a0% interval: ` +
        `${hours(life.lower_h)} ${life.upper_h === null ? "or more" : `to ${hours(life.upper_h)}`}${light.far ? "; far beyond the readings" : ""})`,
  ];
}

function facts(name, { status, forecast, unread }) {
  const led = status.devices[name];
  const dark = status.strings[led.string].state === "dark" && !["open", "withdrawn"].includes(led.state);
  const outlook = forecast?.devices[name];
  const left = led.state === "ok" && outlook?.remaining;
  const ahead = (value) => hours(Math.max(0, value - (led.exposure_h - outlook.exposure_h)));
  return [
    led.state === "suspect" ? "no verdict, but it does not read like a sound LED" : (VERDICTS[led.state] ?? "no finding"),
    unread.includes(name) && "not being read",
    led.failed && `failed at ${hours(led.failed_at_h)}`,
    led.bridged && "bridged",
    dark && "unlit while its string is dark, and not ageing",
    `exposure ${hours(led.exposure_h)}`,
    led.stuck_on_h >= 0.05 && `stuck on for ${hours(led.stuck_on_h)} more`,
    led.cycles > 1 && `${number(led.cycles)} cycles`,
    led.voltage_v !== null && `${volts(led.voltage_v, 4)} (${led.quality}) on ${moment(seconds(led.read_at))}`,
    led.wear_v !== null && `wear ${number(1000 * led.wear_v, 2)}\u00a0mV`,
    left &&
      `critical level in about ${ahead(left.median_h)} (${number(100 * forecast.confidence)}\u00a0% interval: ` +
        `${ahead(left.lower_h)} ${left.upper_h === null ? "or more" : `to ${ahead(left.upper_h)}`})`,
    ...lightFacts(led, outlook?.light, forecast),
  ].filter(Boolean).join(" · ");
}

function showTile(tile, name, state) {
  const led = state.status.devices[name];
  const dark = state.status.strings[led.string].state === "dark";
  const unread = state.unread.includes(name);
  const look = led.state !== "ok" ? led.state : dark ? "dark" : unread ? "unread" : "ok";
  const lit = ["good", "off-current"].includes(led.quality) && led.voltage_v !== null && led.state !== "withdrawn" && !unread;
  const off = ["dark", "tripped", "waiting"].includes(state.status.strings[led.string].state) && state.status.strings[led.string].output === "off";
  tile.className = `led ${look}${led.failed ? " ended" : ""}${unread && !led.failed ? " unread" : ""}`;
  tile.title = `${label(state.status, name)}: ${facts(name, state)}`;
  show(
    tile,
    html("b", {}, name),
    led.serial && html("span", { class: "serial" }, led.serial),
    html("span", { class: "word" }, icon(look), TILE_WORDS[look]),
    html("small", {}, led.failed ? hours(led.failed_at_h) : off ? "unlit" : lit ? volts(led.voltage_v) : "–"),
    !led.failed && led.maintenance != null && html("small", {}, `${number(100 * led.maintenance, 1)}\u00a0%`),
    html("small", { class: "fate" }, led.bridged ? "bridged" : led.failed ? "failed" : ""),
  );
}

function stringFacts(string) {
  const drive = string.output === "on" && string.current_a !== null ? `${number(string.current_a, 3)}\u00a0A` : null;
  const limit = string.voltage_limit_v ? `limit ${volts(string.voltage_limit_v, 1)}` : null;
  const stuck = string.stuck_on_h >= 0.05 && `stuck on for ${hours(string.stuck_on_h)} more`;
  const facts = [string.state, string.reason, `output ${string.output}`, drive, limit, `exposure ${hours(string.exposure_h)}`, stuck];
  return facts.filter(Boolean).join(" · ");
}

export function showGrid(state, choice) {
  if (!strings.size) build(state);
  const { status } = state;
  for (const [name, { row, heading, tiles }] of strings) {
    const string = status.strings[name];
    const troubled = ["dark", "tripped", "lost"].includes(string.state) || string.output === "unknown";
    const word = string.output === "unknown" ? "output unknown" : string.state;
    heading.title = `${name}: ${stringFacts(string)}`;
    show(heading, html("b", {}, name), html("span", { class: troubled ? "troubled" : null }, troubled && icon("alert"), word));
    row.classList.toggle("quiet", !troubled && [...tiles.keys()].every((led) => status.devices[led].state === "ok" && !state.unread.includes(led)));
    for (const [led, tile] of tiles) showTile(tile, led, state);
  }
  for (const button of find("#grid").querySelectorAll("button")) {
    button.setAttribute("aria-pressed", button.dataset.choice === address(choice));
  }
  const select = find("#choice");
  if (select.value !== address(choice)) select.value = address(choice);
  const name = choice.led ?? choice.string;
  const detail = name != null && (choice.led != null ? facts(name, state) : stringFacts(status.strings[name]));
  show(find("#detail"), detail ? [html("b", {}, choice.led != null ? label(status, name) : name), `: ${detail}`] : "Choose an LED or a string to see it alone.");
}
