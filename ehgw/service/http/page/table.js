// The table of motes.

import { byId, children, write } from "./dom.js";
import * as say from "./format.js";

const { compare } = new Intl.Collator("en", { numeric: true });
export const inOrderOfId = (a, b) => compare(a.id, b.id);

export function matching(status, search) {
  const wanted = search.trim().toLowerCase();
  return status.motes.filter((mote) => `${mote.id}\n${mote.words}`.toLowerCase().includes(wanted));
}

export function drawTable(status, motes, scale, { sort, descending, rows, chosen }) {
  const all = status.motes.length;
  write(
    byId("shown"),
    motes.length < all ? `${say.count(motes.length)} of ${say.plural(all, "mote")}` : "All motes",
  );
  byId("scroller").style.setProperty("--motes", all);
  for (const button of document.querySelectorAll("[data-sort]")) {
    if (button.dataset.sort === sort)
      button.parentNode.setAttribute("aria-sort", descending ? "descending" : "ascending");
    else button.parentNode.removeAttribute("aria-sort");
  }
  const order = ordering(sort);
  const shown = [...motes]
    .sort((a, b) => (descending ? order(b, a) : order(a, b)) || inOrderOfId(a, b))
    .slice(0, rows);
  const fullestJ = Math.max(...status.motes.map((mote) => mote.stored_j));
  const makeRow = () => byId("row").content.firstElementChild.cloneNode(true);
  children(byId("rows"), shown.length, makeRow).forEach((row, i) => {
    drawRow(row, shown[i], status, scale, fullestJ);
    row.setAttribute("aria-current", shown[i].id === chosen);
  });
  byId("more").hidden = shown.length === motes.length;
  write(byId("more"), `Show more (${say.count(motes.length - shown.length)} left)`);
}

/** Healthy states change every slot, so they do not count: rows would never stand still. */
function ordering(sort) {
  if (sort === "id") return inOrderOfId;
  if (sort === "trouble") return (a, b) => b.troubled - a.troubled;
  return (a, b) => (a[sort] ?? Infinity) - (b[sort] ?? Infinity);
}

function drawRow(row, mote, status, scale, fullestJ) {
  const [id, state, reading, spread, energy, heard] = row.children;
  const known = mote.value !== null && mote.std !== null;
  row.className = say.tone(mote);
  row.dataset.mote = id.title = mote.id;
  write(id.firstChild, mote.id);
  write(state, (state.title = say.words(mote, status)));
  write(reading.firstChild, known ? say.fixed(mote.value, scale.step) : say.NOTHING);
  write(reading.lastChild, known ? `± ${say.error(mote.std, scale.step)} ${status.unit}` : "");
  write(energy.lastChild, say.joules(mote.stored_j));
  write(heard, say.ago(mote.heard_ago_s));
  energy.querySelector("i").style.width = `${(100 * mote.stored_j) / (mote.capacity_j ?? fullestJ) || 0}%`;
  spread.firstChild.hidden = !known;
  if (known) drawErrorBar(spread.firstChild, mote, scale);
}

/** All rows share one axis. */
function drawErrorBar(element, { value, std }, scale) {
  const [low, high] = [scale.low - 2 * scale.std, scale.high + 2 * scale.std];
  const percent = (reading) => say.clamp((100 * (reading - low)) / (high - low), 0, 100);
  const [bar, mark] = element.children;
  bar.style.left = `${percent(value - std)}%`;
  bar.style.right = `${100 - percent(value + std)}%`;
  mark.style.left = `${percent(value)}%`;
}
