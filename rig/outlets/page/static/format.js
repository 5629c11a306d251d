// Numbers, times and the ticks of axes. Times are seconds since 1970, shown in the browser's zone.

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const DAY = 86400;
const TIME_STEPS = [1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200]
  .concat([1, 2, 4, 7, 14, 28, 56, 91, 182, 364].map((days) => days * DAY));

const two = (n) => String(n).padStart(2, "0");
const at = (time) => new Date(time * 1000);

export const seconds = (iso) => Date.parse(iso) / 1000;
export const day = (time) => `${at(time).getDate()} ${MONTHS[at(time).getMonth()]}`;
export const date = (time) => `${day(time)} ${at(time).getFullYear()}`;
export const clock = (time) => `${two(at(time).getHours())}:${two(at(time).getMinutes())}`;
export const moment = (time) => `${date(time)}, ${clock(time)}`;

// Thousands are set apart by a space, as a comma is a decimal mark in many labs.
export function number(value, decimals = 0) {
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
  const sign = Number(value.toFixed(decimals)) < 0 ? "−" : "";
  return sign + (whole.length > 4 ? whole.replace(/\B(?=(\d{3})+$)/g, "\u202f") : whole) + (fraction ? `.${fraction}` : "");
}

// An LED by its channel and, if it has one, its serial number.
export const label = (status, name) => (status.devices[name]?.serial ? `${name} (${status.devices[name].serial})` : name);

export const hours = (value) => `${number(value, value < 100 ? 1 : 0)}\u00a0h`;
export const volts = (value, decimals = 3) => (Math.abs(value) > 1e30 ? "overload" : `${number(value, decimals)}\u00a0V`);

export function duration(span) {
  if (span < 120) return `${Math.round(span)} s`;
  if (span < 7200) return `${Math.round(span / 60)} min`;
  return span < 2 * DAY ? `${Math.round(span / 3600)} h` : `${Math.round(span / DAY)} days`;
}

export function numberTicks(low, high, most, unit = "") {
  const rough = (high - low) / Math.max(1, most);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const decimals = Math.min(12, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high && ticks.length < 50; n++) {
    ticks.push([n * step, number(n * step, decimals) + unit]);
  }
  return ticks;
}

// Steps are counted on the wall clock, so that ticks stay on midnight across daylight saving.
export function timeTicks(low, high, most) {
  const rough = (high - low) / Math.max(1, most);
  const step = TIME_STEPS.find((candidate) => candidate >= rough) ?? Math.ceil(rough / DAY) * DAY;
  const offset = (time) => at(time).getTimezoneOffset() * 60;
  const ticks = [];
  for (let wall = Math.ceil((low - offset(low)) / step) * step; wall <= high - offset(high); wall += step) {
    const time = wall + offset(wall + offset(low));
    if (time === ticks.at(-1)?.[0]) continue;
    const text = step < 60 ? `${clock(time)}:${two(at(time).getSeconds())}` : clock(time);
    ticks.push([time, wall % DAY ? text : step > 56 * DAY ? date(time) : day(time)]);
  }
  const first = ticks[0];
  if (first && step < DAY && ticks.every(([, text]) => text.includes(":"))) first[1] = `${day(first[0])} ${first[1]}`;
  return ticks;
}
