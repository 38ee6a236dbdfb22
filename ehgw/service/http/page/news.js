// What the gateway has told the page. Only what is shown is asked for, so a large site costs no more.

import { unixS } from "./format.js";
import { MAX_LANES } from "./raster.js";

const SLOTS = 120;
const PATIENCE_MS = 5000;
const HISTORY_PATIENCE_MS = 30_000;
/** What costs the gateway more is asked for more rarely: so much of each a second. */
const PACE = { estimates: 100_000, smoothedSlots: 12, positions: 200 };
const LONGEST_PAUSE_S = 120;

const nowS = () => Date.now() / 1000;
const steadyS = () => performance.now() / 1000;

export const news = {
  status: null,
  quantity: null,
  slots: [],
  history: null,
  hindsight: null,
  map: null,
  heardS: nowS(),
};
const asked = { lanes: null, history: null, hindsight: null, map: null };

/** The answer, or `{error}` with the gateway's reason. */
async function get(path, query, patienceMs = PATIENCE_MS) {
  try {
    const signal = AbortSignal.timeout(patienceMs);
    return await (await fetch(`api/${path}?${new URLSearchParams(query)}`, { signal })).json();
  } catch {
    return { error: "the gateway does not answer" };
  }
}

/** Brings `news` up to date, and yields whenever there is something to draw. */
export async function* fetchNews(choice) {
  await fetchStatus(choice);
  yield;
  const [lanes, curve] = [fetchSlots(), Promise.all([fetchHistory(choice), fetchMap()])];
  await Promise.all([lanes, Promise.race([curve, new Promise((resolve) => setTimeout(resolve, 1000))])]);
  yield;
}

async function fetchStatus({ search, sort, limit, mote, quantity }) {
  const before = news.status;
  const kept = mote || (before?.chosen?.id ?? "");
  const status = await get("status", { search, sort, limit, mote: kept, ...(quantity && { quantity }) });
  if (status.error) throw Object.assign(new Error(status.error), { name: "NoContact" });
  if (before && status.version !== before.version) location.reload();
  if (before && status.uptime_s < before.uptime_s) Object.assign(asked, { lanes: null, history: null });
  const offered = status.quantities.filter(({ name }) => status.chosen?.readings[name]);
  news.quantity = offered.find(({ name }) => name === quantity) ?? offered[0] ?? status.quantities[0];
  Object.assign(news, { status, heardS: nowS() });
}

async function fetchSlots() {
  const lanes = news.status.motes.slice(0, MAX_LANES).map(({ id }) => id);
  const motes = lanes.sort().join(",");
  const known = motes === asked.lanes ? news.slots : [];
  if (known.at(-1)?.slot === news.status.slot) return;
  const { slots } = await get("slots", { after: known.at(-1)?.slot ?? -1, motes });
  if (!slots) return;
  asked.lanes = motes;
  news.slots = [...known, ...slots.map((slot) => ({ ...slot, timeS: unixS(slot.time) }))].slice(-SLOTS);
}

async function fetchHistory({ span, hindsight }) {
  const { chosen, mote_count: motes, quantities } = news.status;
  if (!chosen) return;
  const query = { mote: chosen.id, quantity: news.quantity.name, slots: span };
  const pace = { slots: span / SLOTS, pauseS: (span * motes * quantities.length) / PACE.estimates };
  await renew("history", "history", query, pace);
  const slower = { ...pace, pauseS: pace.pauseS + span / PACE.smoothedSlots };
  if (!hindsight) news.hindsight = asked.hindsight = null;
  else renew("hindsight", "history", { ...query, hindsight }, slower); // nothing waits for it
}

async function fetchMap() {
  const { positions } = news.status;
  if (!positions) news.map = asked.map = null;
  else
    await renew(
      "map",
      "map",
      { quantity: news.quantity.name },
      { slots: 1, pauseS: positions / PACE.positions },
    );
}

/** Asks if the question is new, or if its answer is both so many slots and so many seconds old. */
async function renew(kind, path, query, { slots, pauseS }) {
  const [last, now] = [asked[kind], { key: JSON.stringify(query), slot: news.status.slot, nextS: Infinity }];
  const aged = last && Math.abs(now.slot - last.slot) >= slots && steadyS() >= last.nextS;
  if (last?.key === now.key && !aged) return;
  asked[kind] = now;
  const answer = await get(path, query, HISTORY_PATIENCE_MS);
  if (asked[kind] !== now) return;
  news[kind] = { ...query, ...answer };
  now.nextS = steadyS() + Math.min(pauseS, LONGEST_PAUSE_S);
  if (answer.error) Object.assign(now, { slot: -Infinity, nextS: steadyS() + 1 });
}
