// Who transmitted in which slot: a lane for each mote, a column for each slot.

import { AXIS_PX, drawNotice, labelWidth, timeLabels } from "./chart.js";
import { byId, svg, write } from "./dom.js";
import * as say from "./format.js";

export const MAX_LANES = 60;
const LANE_PX = { most: 16, labelled: 10 };
const COLUMN_PX = { most: 16, least: 4 };
const MAX_HEIGHT_PX = 400;
const NAMES = 12;
const LABEL_LENGTH = 14;

const { compare } = new Intl.Collator("en", { numeric: true });
/** Long names tend to differ at their end. */
const tail = (name) => (name.length > LABEL_LENGTH ? `…${name.slice(1 - LABEL_LENGTH)}` : name);

export function drawRaster(allSlots, motes, chosen) {
  const element = byId("raster");
  const shown = motes.slice(0, MAX_LANES).sort((a, b) => compare(a.name, b.name));
  const ids = shown.map((mote) => mote.id);
  const lanePx = Math.min(MAX_HEIGHT_PX / ids.length, LANE_PX.most);
  const bottom = Math.max(lanePx * ids.length, LANE_PX.most);
  element.style.height = `${bottom + AXIS_PX}px`;
  element.onpointermove = element.onpointerdown = null;
  if (!allSlots.length || !ids.length)
    return drawNotice(element, ids.length ? "Nothing to show yet" : "No mote matches");

  const every = lanePx >= LANE_PX.labelled ? 1 : Math.ceil((2 * LANE_PX.labelled) / lanePx);
  const labels = shown
    .map(({ name }, lane) => ({ lane, text: tail(name) }))
    .filter(({ lane }) => lane % every === 0);
  const left = labelWidth(labels.map(({ text }) => text));
  const width = Math.max(element.getBoundingClientRect().width, left + COLUMN_PX.most);
  const slots = allSlots.slice(-Math.floor((width - left) / COLUMN_PX.least));
  const columnPx = Math.min((width - left) / slots.length, COLUMN_PX.most);
  const columns = new Map(slots.map((slot, i) => [slot.slot, i]));
  const lanes = new Map(ids.map((id, lane) => [id, lane]));
  const x = (slot) => width - columnPx * (slots.length - columns.get(slot));
  const [cellWidth, cellHeight] = [columnPx - 1, Math.max(lanePx - 2, 1.5)];

  const cells = (kind, tone) => {
    const cell = (slot, id) =>
      `M${x(slot.slot)},${lanes.get(id) * lanePx + 1}h${cellWidth}v${cellHeight}h${-cellWidth}z`;
    const path = slots.flatMap((slot) =>
      slot[kind].filter((id) => lanes.has(id)).map((id) => cell(slot, id)),
    );
    return svg("path", { class: `cells ${tone}`, d: path.join("") });
  };
  const cursor = svg("rect", { class: "cursor", width: columnPx, height: bottom });
  const lane = { class: "lane", y: lanes.get(chosen) * lanePx, width, height: Math.max(lanePx, 3) };
  element.replaceChildren(
    ...(lanes.has(chosen) ? [svg("rect", lane)] : []),
    ...labels.map(({ lane, text }) => svg("text", { y: lane * lanePx + Math.max(lanePx / 2 + 4, 9) }, text)),
    ...timeLabels(slots, (slot) => x(slot) + columnPx / 2, bottom + AXIS_PX),
    svg("line", { class: "grid", x1: left, x2: width, y1: bottom + 1, y2: bottom + 1 }),
    cursor,
    cells("used", "sending"),
    cells("missing", "troubled"),
  );

  const point = (pointedSlot) => {
    element.dataset.slot = pointedSlot;
    const slot = slots[columns.get(pointedSlot)] ?? slots.at(-1);
    cursor.setAttribute("x", x(slot.slot) - 0.5);
    write(byId("slot-note"), describe(slot, shown));
  };
  element.onpointermove = element.onpointerdown = (event) => {
    const fromRight = element.getBoundingClientRect().right - event.clientX;
    point(slots.at(-1 - Math.floor(fromRight / columnPx))?.slot);
  };
  element.onpointerleave = (event) => event.pointerType === "mouse" && point(null);
  point(Number(element.dataset.slot));
}

function describe({ timeS, used, missing }, motes) {
  const name = (id) => motes.find((mote) => mote.id === id)?.name ?? id;
  const list = (ids) =>
    ids.slice(0, NAMES).map(name).join(", ") + (ids.length > NAMES ? ` and ${ids.length - NAMES} more` : "");
  const absent = missing.length ? `; no usable answer from ${list(missing)}` : "";
  return `At ${say.clock(timeS, 0)}: ${list(used) || "nobody"}${absent}.`;
}
