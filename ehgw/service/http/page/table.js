// How each mote sends: its state, rule, packets and energy.

import { byId, children, clone, drawGauge, write } from "./dom.js";
import * as say from "./format.js";

export function drawTable(status) {
  children(byId("rows"), status.motes.length, () => clone("row")).forEach((row, i) =>
    drawRow(row, status.motes[i], status),
  );
}

function drawRow(row, mote, status) {
  const [name, state, rule, packets, energy, heard] = row.children;
  const [gauge, amount] = energy.firstChild.children;
  row.className = say.tone(mote);
  row.setAttribute("aria-current", mote.id === status.chosen?.id);
  Object.assign(name.firstChild, { href: `#${mote.id}`, title: mote.id });
  write(name.firstChild, mote.name);
  write(state, (state.title = say.words(mote, status)));
  write(rule, mote.rule_words);
  write(packets, say.count(mote.packets));
  drawGauge(gauge, mote.battery.level, mote.battery.low);
  write(amount, mote.battery.text ?? say.NOTHING);
  write(heard, say.ago(mote.heard_ago_s));
}
