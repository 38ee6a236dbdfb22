// Numbers, times and states as people say them.

export const NOTHING = "–";
export const clamp = (number, low, high) => Math.min(Math.max(number, low), high);
export const median = (numbers) => [...numbers].sort((a, b) => a - b)[numbers.length >> 1];
export const count = (number) => number.toLocaleString("en");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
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

export function tone({ troubled, state }) {
  return troubled ? "troubled" : ({ transmitting: "sending", no_energy: "low" }[state] ?? "resting");
}

export const label = (name) => capital(name.replaceAll("_", " "));
export const percent = (share) => `${Math.round(100 * share)}%`;
export const rate = (number) =>
  number >= 100 ? count(Math.round(number)) : String(Number(number.toPrecision(2)));

/** A guess is no reading. The gateway rounds a reading to the digits that its error bar allows. */
export const isRead = (reading) => reading.value !== null && !reading.guessed;
