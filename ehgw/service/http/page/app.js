// Asks the gateway for news, keeps what the reader chose, and draws the page from the two.

import { drawChart } from "./chart.js";
import { drawDetail } from "./detail.js";
import { byId, write } from "./dom.js";
import { readingScale, short, unixS } from "./format.js";
import { drawMap } from "./map.js";
import { drawRaster } from "./raster.js";
import { drawSummary, drawVerdict } from "./summary.js";
import { drawTable, matching } from "./table.js";

const SLOTS = 120;
const ROWS = 100;
const PATIENCE_MS = 5000;
/** The page slows down on a large site, so that it costs the gateway about the same. */
const MOTES_A_SECOND = 500;

const news = { status: null, scale: null, slots: [], history: null, heardS: Date.now() / 1000 };
const view = { sort: "trouble", descending: false, rows: ROWS, chosen: location.hash.slice(1) };

async function get(address) {
  const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(`${address}: ${response.status}`);
  return response.json();
}

async function poll() {
  if (!document.hidden) {
    const reached = await fetchNews().then(
      () => true,
      () => false,
    );
    drawVerdict(news.status, reached ? null : news.heardS);
    if (reached) draw();
  }
}

async function fetchNews() {
  const status = await get("api/status");
  const before = news.status;
  if (before && status.version !== before.version) location.reload();
  if (before && status.uptime_s < before.uptime_s) news.slots = [];
  if (status.slot !== before?.slot) {
    const after = news.slots.at(-1)?.slot ?? -1;
    const { slots } = await get(`api/slots?after=${after}`).catch(() => ({ slots: [] }));
    news.slots = [...news.slots, ...slots.map((slot) => ({ ...slot, timeS: unixS(slot.time) }))].slice(
      -SLOTS,
    );
  }
  Object.assign(news, { status, scale: readingScale(status.motes, news.scale), heardS: Date.now() / 1000 });
  if (!status.motes.some((mote) => mote.id === view.chosen)) {
    view.chosen = (status.motes.find((mote) => mote.troubled) ?? status.motes[0]).id;
  }
  await fetchHistory();
}

/** A long history is read from the disk, so it is asked for again only once it has visibly moved. */
async function fetchHistory() {
  const slots = Number(byId("span").value);
  const address = () => `api/history?mote=${view.chosen}&slots=${byId("span").value}`;
  const [asked, { history, status }] = [address(), news];
  if (history?.asked === asked && Math.abs(status.slot - history.atSlot) < slots / SLOTS) return;
  const answer = await get(asked).catch(() => null);
  if (answer && asked === address()) news.history = { ...answer, asked, atSlot: status.slot };
}

function draw() {
  const { status, scale, slots, history } = news;
  if (!status) return;
  document.querySelector("main").hidden = false;
  const motes = matching(status, byId("search").value);
  drawSummary(status, scale, slots);
  drawTable(status, motes, scale, view);
  drawRaster(slots, motes, view.chosen);
  drawMap(status, scale, view.chosen);
  drawDetail(
    status,
    status.motes.find((mote) => mote.id === view.chosen),
    scale,
    history,
  );
  const distortions = slots
    .filter((slot) => slot.distortion !== null)
    .map((slot) => ({ ...slot, value: slot.distortion }));
  drawChart(byId("distortion"), distortions, { fromZero: true });
  write(
    byId("distortion-now"),
    status.distortion === null ? "" : `${short(status.distortion)} now; lower is better`,
  );
}

function onClick(selector, act) {
  document.addEventListener("click", ({ target }) => {
    const element = target.closest(selector);
    if (!element) return;
    act(element);
    draw();
  });
}

onClick("[data-mote]", ({ dataset }) => {
  view.chosen = dataset.mote;
  window.history.replaceState(null, "", `#${view.chosen}`);
  byId("detail").scrollIntoView({ block: "nearest", behavior: "smooth" });
  fetchHistory().then(draw);
});
onClick("[data-sort]", ({ dataset }) => {
  Object.assign(view, { sort: dataset.sort, descending: dataset.sort === view.sort && !view.descending });
});
onClick(
  "#census button",
  ({ value }) => (byId("search").value = byId("search").value === value ? "" : value),
);
onClick("#more", () => (view.rows += 2 * ROWS));
byId("search").addEventListener("input", draw);
byId("span").addEventListener("change", () => fetchHistory().then(draw));
window.addEventListener("resize", draw);

for (;;) {
  await poll().catch(console.error);
  const pauseS = Math.max(1, (news.status?.motes.length ?? 0) / MOTES_A_SECOND);
  await new Promise((resolve) => setTimeout(resolve, 1000 * pauseS));
}
