// Keeps what the reader chose, asks for news of that, and draws the page from the two.

import { drawCards } from "./cards.js";
import { drawDetail } from "./detail.js";
import { byId } from "./dom.js";
import { drawMap } from "./map.js";
import { fetchNews, news } from "./news.js";
import { drawRaster } from "./raster.js";
import { drawSummary, drawVerdict } from "./summary.js";
import { drawTable } from "./table.js";
import { drawWork } from "./work.js";

const PAGE = 60;
/** The page slows down as it lists more motes, so that it costs the gateway about the same. */
const MOTES_A_SECOND = 200;

const choice = { limit: PAGE, quantity: null, allProblems: false };
let [wake, changed] = [() => {}, false];

function chosen() {
  return {
    ...choice,
    mote: location.hash.slice(1),
    search: byId("search").value.trim(),
    sort: byId("sort").value,
    span: Number(byId("span").value),
    hindsight: byId("hindsight").checked,
  };
}

function draw() {
  const { status, quantity, slots, history, hindsight, map } = news;
  if (!status) return;
  document.querySelector("main").hidden = false;
  document.body.classList.toggle("opened", status.chosen?.id === location.hash.slice(1));
  document.body.classList.toggle("empty", !status.mote_count);
  drawSummary(status, choice.allProblems);
  drawCards(status);
  drawDetail(status, quantity, history, hindsight);
  drawTable(status);
  drawMap(map?.motes, quantity, status.chosen?.id);
  drawWork(status, slots);
  drawRaster(slots, status.motes, status.chosen?.id);
}

async function poll() {
  let lostS = null;
  try {
    for await (const _ of fetchNews(chosen())) {
      draw();
      if (changed) break;
    }
  } catch (error) {
    if (error.name !== "NoContact") throw error;
    lostS = news.heardS;
  }
  drawVerdict(news.status, lostS);
}

function refresh() {
  changed = true;
  wake();
}

function onClick(selector, act) {
  document.addEventListener("click", ({ target }) => {
    const element = target.closest(selector);
    if (!element) return;
    act(element);
    refresh();
  });
}

function close() {
  history.replaceState(null, "", location.pathname + location.search);
  document.body.classList.remove("opened");
}

onClick("[data-mote]", ({ dataset }) => (location.hash = dataset.mote));
onClick("[data-quantity]", ({ dataset }) => (choice.quantity = dataset.quantity));
onClick("[data-search]", ({ dataset }) => {
  byId("search").value = byId("search").value === dataset.search ? "" : dataset.search;
  byId("readings").scrollIntoView({ block: "nearest" });
});
onClick("#more", () => (choice.limit += 2 * PAGE));
onClick("#more-problems", () => (choice.allProblems = !choice.allProblems));
onClick("#close", close);
document.addEventListener("click", ({ target }) => target.matches(".side") && close());
document.addEventListener("keydown", ({ key }) => key === "Escape" && close());
for (const id of ["search", "sort", "span", "hindsight"]) byId(id).addEventListener("input", refresh);
document.addEventListener("visibilitychange", refresh);
window.addEventListener("resize", draw);
window.addEventListener("hashchange", () => {
  byId("detail").scrollIntoView({ block: "nearest" });
  refresh();
});

for (;;) {
  changed = false;
  if (!document.hidden) await poll().catch(console.error);
  const pauseS = changed ? 0 : Math.max(1, (news.status?.motes.length ?? 0) / MOTES_A_SECOND);
  await new Promise((resolve) => setTimeout((wake = resolve), 1000 * pauseS));
}
