// A value over time, with a band around it.

import { svg } from "./dom.js";
import { clamp, clock, fixed, median } from "./format.js";

export const AXIS_PX = 20;
const CHARACTER_PX = 6.5;
const TIME_LABEL_PX = 110;

export const labelWidth = (labels) => 10 + CHARACTER_PX * Math.max(...labels.map((label) => label.length));
export const linear = (low, high, from, to) => (number) =>
  from + (to - from) * ((number - low) / (high - low) || 0);

export function drawNotice(element, text) {
  element.replaceChildren(svg("text", { x: "50%", y: "50%", "text-anchor": "middle" }, text));
}

/**
 * Points are {slot, timeS, value, std}, and `dots` {slot, value}.
 * They are placed by slot, since the wall clock may step.
 */
export function drawChart(element, points, { fromZero = false, dots = [] } = {}) {
  if (points.length < 2) return drawNotice(element, "Nothing to show yet");
  const { width, height } = element.getBoundingClientRect();
  if (!width) return;
  const { ticks, step } = valueTicks(...extent(points, fromZero), height);
  const labels = ticks.map((tick) => fixed(tick, step));
  const left = labelWidth(labels);
  const x = linear(points[0].slot, points.at(-1).slot, left, width - 3);
  const y = linear(ticks[0], ticks.at(-1), height - AXIS_PX, 8);
  const place = (slot, value) =>
    `${x(slot).toFixed(1)},${clamp(y(value), -height, height - AXIS_PX).toFixed(1)}`;
  const trace = (run, level) => run.map((point) => place(point.slot, level(point)));
  const runs = unbroken(points, x);
  const band = (lower, upper) => {
    const outline = (run) => `M${[...trace(run, upper), ...trace(run, lower).reverse()].join("L")}Z`;
    return svg("path", { class: "band", d: runs.map(outline).join("") });
  };
  const errorBand = (stds) =>
    band(
      (point) => point.value - stds * point.std,
      (point) => point.value + stds * point.std,
    );
  element.replaceChildren(
    ...ticks.flatMap((tick, i) => [
      svg("line", { class: "grid", x1: left, x2: width, y1: y(tick), y2: y(tick) }),
      svg("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, labels[i]),
    ]),
    ...timeLabels(points, x, height),
    ...(fromZero
      ? [
          band(
            () => 0,
            (point) => point.value,
          ),
        ]
      : [errorBand(2), errorBand(1)]),
    svg("path", {
      class: "line",
      d: runs.map((run) => `M${trace(run, (point) => point.value).join("L")}h0`).join(""),
    }),
    svg("path", {
      class: "dots",
      "stroke-width": clamp(width / dots.length, 1.5, 5),
      d: dots
        .filter((dot) => dot.slot >= points[0].slot)
        .map((dot) => `M${place(dot.slot, dot.value)}h0`)
        .join(""),
    }),
  );
}

export function timeLabels(points, x, height) {
  const [first, last] = [points[0], points.at(-1)];
  const labels = [];
  let freePx = x(first.slot);
  for (const point of points) {
    const isLast = point === last;
    if (!isLast && (x(point.slot) < freePx || x(point.slot) > x(last.slot) - TIME_LABEL_PX)) continue;
    const anchor = isLast ? "end" : point === first ? "start" : "middle";
    const text = clock(point.timeS, Math.abs(last.timeS - first.timeS));
    labels.push(svg("text", { x: x(point.slot), y: height - 4, "text-anchor": anchor }, text));
    freePx = x(point.slot) + 1.2 * TIME_LABEL_PX;
  }
  return labels;
}

/** A first guess can be vastly unsure, and must not flatten the rest: it runs off the chart. */
function extent(points, fromZero) {
  if (fromZero) {
    const values = points.map((point) => point.value);
    const ceiling = 4 * median(values);
    return [0, Math.max(...values.slice(values.findIndex((value) => value <= ceiling)))];
  }
  const usualStd = median(points.map((point) => point.std));
  const sure = points.filter((point) => point.std <= 20 * usualStd);
  const reach = (point) => 2 * Math.min(point.std, 3 * usualStd);
  return [
    Math.min(...sure.map((point) => point.value - reach(point))),
    Math.max(...sure.map((point) => point.value + reach(point))),
  ];
}

function valueTicks(low, high, heightPx) {
  const span = Math.max(high - low, Math.abs(high) * 1e-9) || 1;
  const rough = span / Math.max(Math.floor(heightPx / 36), 2);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * (1 - 1e-9));
  const [first, last] = [Math.floor(low / step), Math.ceil((low + span) / step)];
  return { step, ticks: Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step) };
}

/** The line stops where the gateway did. */
function unbroken(points, x) {
  const runs = [];
  points.forEach((point, i) => {
    const before = points[i - 1];
    if (!before || (point.slot - before.slot > 2 && x(point.slot) - x(before.slot) > 2)) runs.push([]);
    runs.at(-1).push(point);
  });
  return runs;
}
