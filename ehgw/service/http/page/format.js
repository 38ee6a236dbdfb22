// Numbers, times and states as people say them.

export const NOTHING = "–";
export const clamp = (number, low, high) => Math.min(Math.max(number, low), high);
export const median = (numbers) => [...numbers].sort((a, b) => a - b)[numbers.length >> 1];
export const count = (number) => number.toLocaleString("en");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const unixS = (time) => Date.parse(time) / 1000;

export function short(number) {
  const size = Math.abs(number);
  return size && (size < 1e-4 || size >= 1e7)
    ? number.toExponential(2)
    : String(Number(number.toPrecision(3)));
}

/** With the decimals that tell apart numbers which differ by `step`. */
export function fixed(number, step) {
  if (number === null) return NOTHING;
  const decimals = Math.ceil(-Math.log10(step) - 1e-9);
  if (!(decimals <= 8) || Math.abs(number) >= 1e10) return short(number);
  return number
    .toFixed(Math.max(decimals, 0))
    .replace(/^-([0.]*)$/, "$1")
    .replace("-", "−");
}

/** An error never shows as zero. */
export const error = (std, step) => fixed(std, Math.min(step, std));

export function joules(energyJ) {
  if (energyJ === null) return NOTHING;
  const units = [
    [1e3, "kJ"],
    [1, "J"],
    [1e-3, "mJ"],
    [1e-6, "µJ"],
  ];
  const [size, unit] = units.find(([size]) => energyJ >= 0.9995 * size) ?? [Infinity, "J"];
  return `${short(energyJ / size)} ${unit}`;
}

export function duration(spanS) {
  const units = [
    [86400, "days"],
    [3600, "h"],
    [60, "min"],
  ];
  const [size, unit] = units.find(([size]) => spanS >= 2 * size) ?? [1, "s"];
  return `${Math.round(spanS / size)} ${unit}`;
}

export const ago = (spanS) => (spanS === null ? "never" : spanS < 1 ? "just now" : `${duration(spanS)} ago`);

const MINUTE = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const CLOCKS = {
  second: new Intl.DateTimeFormat([], { ...MINUTE, second: "2-digit" }),
  minute: new Intl.DateTimeFormat([], MINUTE),
  day: new Intl.DateTimeFormat([], { ...MINUTE, day: "numeric", month: "short" }),
};

/** In the reader's time zone, as exact as suits a span of this length. */
export function clock(momentS, spanS) {
  return CLOCKS[spanS < 600 ? "second" : spanS < 72000 ? "minute" : "day"].format(momentS * 1000);
}

export function words(mote, status) {
  if (!mote.since) return mote.words;
  const sinceS = unixS(mote.since);
  return `${mote.words} since ${clock(sinceS, Math.max(unixS(status.time) - sinceS, 600))}`;
}

export function tone(mote) {
  return mote.troubled
    ? "troubled"
    : ({ transmitting: "sending", no_energy: "low" }[mote.state] ?? "resting");
}

/** The readings' range, and the step that their typical error makes worth showing. */
export function readingScale(motes, before) {
  const known = motes.filter((mote) => mote.value !== null && mote.std !== null);
  if (!known.length) return null;
  const heard = known.filter((mote) => mote.heard_ago_s !== null);
  const counted = heard.length ? heard : known;
  const values = counted.map((mote) => mote.value);
  const std = median(counted.map((mote) => mote.std));
  const steady = Math.abs(Math.log2(std / 4 / before?.step)) < 1; // or the decimals would come and go
  return { low: Math.min(...values), high: Math.max(...values), std, step: steady ? before.step : std / 4 };
}

export const WHY = {
  never_heard: "No energy report has come under this id. Check its power, its login and the unknown ids.",
  not_answering: "It was commanded and sent no samples in time. It is tried again, more and more rarely.",
  out_of_range:
    "Its last samples were outside the valid range, and were refused. Check the sensor and its wiring.",
  silent: "Its energy reports have stopped. It may be out of energy, or out of reach.",
  stuck: "It keeps sending the same reading, though that should have moved. Check the sensor.",
  transmitting: "The planner gave it a channel in the latest slot.",
  asleep: "Its radio was off when the slot began. It can be commanded only while it listens.",
  no_energy: "Its store cannot pay for a useful transmission yet.",
  saving: "It could transmit, but its energy is worth more later.",
  redundant: "That mote transmits and sees much the same, so this one keeps its energy.",
  outranked: "The channels went to motes whose readings improve the estimate more.",
  waiting: "No slot has been planned since it could take part.",
};
