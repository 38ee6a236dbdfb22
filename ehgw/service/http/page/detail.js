// One mote: its reading, its history, and why it does what it does.

import { drawChart } from "./chart.js";
import { byId, write } from "./dom.js";
import * as say from "./format.js";

export function drawDetail(status, mote, scale, history) {
  const known = mote.value !== null && mote.std !== null;
  write(byId("detail-id"), mote.id);
  write(byId("detail-value"), known ? `${say.fixed(mote.value, scale.step)} ${status.unit}` : say.NOTHING);
  write(byId("detail-std"), known ? `± ${say.error(mote.std, scale.step)}` : "");
  write(byId("detail-state"), `${say.capital(say.words(mote, status))}.`);
  write(byId("detail-why"), say.WHY[mote.state]);
  byId("detail-state").className = say.tone(mote);
  for (const option of byId("span").options) {
    write(option, `Last ${say.duration((option.value * status.slot_s) / status.speedup)}`);
  }
  drawChart(byId("history"), history?.mote === mote.id ? points(history) : []);
}

function points({ slot, unix_s, value, std }) {
  const all = slot.map((_, i) => ({ slot: slot[i], timeS: unix_s[i], value: value[i], std: std[i] }));
  return all.filter((point) => point.value !== null && point.std !== null);
}
