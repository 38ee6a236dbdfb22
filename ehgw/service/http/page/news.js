// What the gateway has told the page. Only what is shown is asked for, so a large site costs no more.

import { unixS } from "./format.js";
import { MAX_LANES } from "./raster.js";

const SLOTS = 120;
const PATIENCE_MS = 5000;
const HISTORY_PATIENCE_MS = 30_000;
const SLOW_S = 10;
/** After an answer, the page leaves the gateway alone for so many times as long as it took. */
const REST = 10;
const LONGEST_REST_S = 60;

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
  if (!news.status.chosen) return;
  const query = { mote: news.status.chosen.id, quantity: news.quantity.name, slots: span };
  await renew("history", "history", query, span / SLOTS);
  if (!hindsight) news.hindsight = asked.hindsight = null;
  else renew("hindsight", "history", { ...query, hindsight }, span / SLOTS, SLOW_S); // nothing waits for it
}

async function fetchMap() {
  if (!news.status.positions) news.map = asked.map = null;
  else await renew("map", "map", { quantity: news.quantity.name }, 1);
}

/** Asks if the question is new, or its answer is so many slots old. What takes long is asked more rarely. */
async function renew(kind, path, query, slots, pauseS = 0) {
  const [last, now] = [asked[kind], { key: JSON.stringify(query), slot: news.status.slot, nextS: Infinity }];
  const aged = last && Math.abs(now.slot - last.slot) >= slots && steadyS() >= last.nextS;
  if (last?.key === now.key && !aged) return;
  asked[kind] = now;
  const startS = steadyS();
  const answer = await get(path, query, HISTORY_PATIENCE_MS);
  if (asked[kind] !== now) return;
  news[kind] = { ...query, ...answer };
  now.nextS = steadyS() + pauseS + Math.min(REST * (steadyS() - startS), LONGEST_REST_S);
  if (answer.error) Object.assign(now, { slot: -Infinity, nextS: steadyS() + 1 });
}
