// One mote: its reading, its curve, and why it does what it does.

import { drawChart } from "./chart.js";
import { byId, children, html, write, writeFacts } from "./dom.js";
import * as say from "./format.js";

export function drawDetail(status, quantity, history, hindsight) {
  const mote = status.chosen;
  byId("detail").hidden = !mote;
  if (!mote) return;
  write(byId("detail-name"), mote.name);
  write(byId("detail-id"), mote.name === mote.id ? "" : mote.id);
  for (const option of byId("span").options) {
    write(option, `Last ${say.duration((option.value * status.slot_s) / status.speedup)}`);
  }
  drawTabs(Object.keys(mote.readings), quantity.name);
  drawReading(mote.readings[quantity.name], quantity.unit);
  writeFacts(byId("facts"), facts(mote, status));
  const ofChosen = (curve) => (curve?.mote === mote.id && curve.quantity === quantity.name ? curve : {});
  drawCurve(ofChosen(history), ofChosen(hindsight));
}

function drawTabs(names, chosen) {
  byId("quantities").hidden = names.length < 2;
  children(byId("quantities"), names.length, () => html("button")).forEach((tab, i) => {
    tab.dataset.quantity = names[i];
    tab.setAttribute("aria-pressed", names[i] === chosen);
    write(tab, say.label(names[i]));
  });
}

function drawReading(reading, unit) {
  const read = reading && say.isRead(reading);
  byId("detail-value").parentNode.classList.toggle("unknown", !read);
  write(byId("detail-value"), read ? `${reading.text} ${unit}` : "No reading yet");
  write(byId("detail-std"), read ? `± ${reading.std_text}` : "");
}

/** Hindsight is older than the live curve, and replaces it as far as it reaches. */
function drawCurve(live, hindsight) {
  const revised = points(hindsight);
  const bySlot = new Map(revised.map((point) => [point.slot, point]));
  const all = points(live).map((point) => bySlot.get(point.slot) ?? point);
  const dots = all
    .filter((point) => point.reading !== null)
    .map(({ slot, reading }) => ({ slot, value: reading }));
  const known = all.filter((point) => point.value !== null && point.std !== null);
  byId("history").classList.toggle("revised", revised.length > 0);
  write(byId("history-note"), live.error ? `${say.capital(live.error)}.` : "");
  drawChart(byId("history"), known, { dots });
}

function points({ slot = [], unix_s: timesS, value, std, reading }) {
  return slot.map((_, i) => ({
    slot: slot[i],
    timeS: timesS[i],
    value: value[i],
    std: std[i],
    reading: reading[i],
  }));
}

function facts(mote, status) {
  const pace = mote.packets_per_hour ? `; lately ${say.rate(mote.packets_per_hour)} an hour` : "";
  const last = mote.reading_ago_s === null ? "" : `; the last reading ${say.ago(mote.reading_ago_s)}`;
  const notes = mote.notes.flatMap(({ level, cause, remedy }) => [
    [level === "hint" ? "Note" : "Problem", cause],
    ["To do", remedy],
  ]);
  const state = mote.troubled ? [] : [["State", `${say.words(mote, status)}: ${mote.why}`]];
  return [
    ...notes,
    ...state,
    ["Rule", mote.rule_words],
    ["Packets", `${say.count(mote.packets)}${pace}${last}`],
    ...(mote.battery.words ? [["Energy", mote.battery.words]] : []),
  ];
}
