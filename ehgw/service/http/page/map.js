// The motes at their positions, coloured by their readings.

import { byId, children, svg, write } from "./dom.js";
import * as say from "./format.js";

const MARGIN_PX = 24;
const MAX_LABELLED = 60;

export function drawMap(motes, quantity, chosen) {
  byId("map-panel").hidden = !motes?.length;
  if (!motes?.length) return;
  const read = motes.filter(({ value }) => value !== null).sort((a, b) => a.value - b.value);
  const [{ unit }, range] = [quantity, read.length ? { low: read[0].value, high: read.at(-1).value } : null];
  write(byId("map-low"), range ? read[0].text : "");
  write(byId("map-high"), range ? `${read.at(-1).text} ${unit}` : "");

  const element = byId("map");
  const { place, spacingPx } = projection(motes, element.getBoundingClientRect());
  const radius = say.clamp(spacingPx / 3.2, 2, 9);
  const [dots, labels, ring] = children(element, 3, () => svg("g", {}));
  children(dots, motes.length, () => svg("circle", {}, svg("title", {}))).forEach((dot, i) => {
    const mote = motes[i];
    const attributes = {
      ...place(mote),
      r: mote.troubled ? Math.max(radius, 4) : radius,
      class: say.tone(mote),
      "data-mote": mote.id,
    };
    for (const [name, value] of Object.entries(attributes)) dot.setAttribute(name, value);
    dot.style.fill = colour(mote.value, range);
    write(dot.firstChild, `${mote.name}: ${mote.value === null ? "no reading" : `${mote.text} ${unit}`}`);
  });
  labels.replaceChildren(...(motes.length <= MAX_LABELLED ? names(motes, place, radius) : []));
  const circle = (mote) => svg("circle", { ...place(mote), r: radius + 4, class: "chosen" });
  ring.replaceChildren(...motes.filter((mote) => mote.id === chosen).map(circle));
}

/** One scale for both axes, and y upwards. */
function projection(motes, { width, height }) {
  const [x, y] = [0, 1].map((axis) => {
    const all = motes.map((mote) => mote.position[axis]);
    const [low, high] = [Math.min(...all), Math.max(...all)];
    return { middle: (low + high) / 2, span: high - low };
  });
  const fit = Math.min((width - 2 * MARGIN_PX) / x.span, (height - 2 * MARGIN_PX) / y.span);
  const zoom = Number.isFinite(fit) ? Math.max(fit, 0) : 0;
  return {
    spacingPx: Math.sqrt(((x.span * zoom + MARGIN_PX) * (y.span * zoom + MARGIN_PX)) / motes.length),
    place: ({ position }) => ({
      cx: width / 2 + (position[0] - x.middle) * zoom,
      cy: height / 2 - 4 - (position[1] - y.middle) * zoom,
    }),
  };
}

/** Only those that would cover no other mote and no other name. */
function names(motes, place, radius) {
  const taken = motes.map((mote) => ({ ...place(mote), halfWidth: radius, halfHeight: radius }));
  return motes.flatMap((mote) => {
    const { cx, cy } = place(mote);
    const box = { cx, cy: cy + radius + 10, halfWidth: 3 * mote.name.length, halfHeight: 4 };
    const covers = (other) =>
      Math.abs(other.cx - box.cx) < other.halfWidth + box.halfWidth &&
      Math.abs(other.cy - box.cy) < other.halfHeight + box.halfHeight;
    if (taken.some(covers)) return [];
    taken.push(box);
    return [svg("text", { x: cx, y: box.cy + 4, "text-anchor": "middle" }, mote.name)];
  });
}

function colour(value, range) {
  if (value === null || !range) return "var(--line)";
  const warmth = say.clamp((2 * (value - range.low)) / (range.high - range.low) - 1, -1, 1) || 0;
  return `color-mix(in oklab, var(${warmth > 0 ? "--warm" : "--cold"}) ${Math.round(100 * Math.abs(warmth))}%, var(--mild))`;
}
