// The readings: a card for each mote.

import { byId, children, clone, drawGauge, html, write } from "./dom.js";
import * as say from "./format.js";

const FEW = 12;

export function drawCards(status) {
  const { motes, matching, mote_count: all } = status;
  const shown = matching < all ? `${say.count(matching)} of ` : "";
  write(byId("shown"), shown + say.plural(all, "mote"));
  byId("cards").classList.toggle("few", all <= FEW);
  children(byId("cards"), motes.length, () => clone("card")).forEach((item, i) =>
    drawCard(item.firstElementChild, motes[i], status),
  );
  byId("more").hidden = motes.length === matching;
  write(byId("more"), `Show more (${say.count(matching - motes.length)} left)`);
}

function drawCard(card, mote, status) {
  const [name, battery, values, foot] = card.children;
  card.className = `card ${mote.troubled ? "troubled" : mote.battery.low ? "low" : ""}`;
  card.classList.toggle("doubtful", status.states.find(({ state }) => state === mote.state).troubled);
  card.href = `#${mote.id}`;
  card.dataset.mote = mote.id;
  card.setAttribute("aria-current", mote.id === status.chosen?.id);
  write(name, (name.title = mote.name));
  drawGauge(battery, mote.battery.level, mote.battery.low);
  battery.title = mote.battery.words ?? "";
  write(foot, (foot.title = footnote(mote, status)));

  const read = status.quantities.filter(({ name }) => mote.readings[name] && say.isRead(mote.readings[name]));
  const lines = children(values, read.length || 1, () => html("span", {}, html("b"), html("small")));
  lines.forEach((line, i) => {
    const [quantity, reading] = [read[i], mote.readings[read[i]?.name]];
    const unit = quantity?.unit || (status.quantities.length > 1 ? quantity?.name : "");
    line.className = !quantity ? "unknown" : reading.measured ? "" : "inferred";
    line.title = quantity && status.quantities.length > 1 ? say.label(quantity.name) : "";
    write(line.firstChild, quantity ? reading.text : "no reading yet");
    write(line.lastChild, quantity ? ` ± ${reading.std_text} ${unit}` : "");
  });
}

/** The one thing that matters most about a mote, after its reading. */
function footnote(mote, status) {
  if (mote.troubled) return say.words(mote, status);
  if (mote.battery.low) return `low: ${mote.battery.text}`;
  if (mote.reading_ago_s !== null) return `read ${say.ago(mote.reading_ago_s)}`;
  return Object.values(mote.readings).some(say.isRead) ? "estimated, never read" : mote.words;
}
