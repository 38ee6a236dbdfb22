// The first screen's answers: does anything need me, what is read, which batteries are low, what is saved.

import { byId, children, drawGauge, html, write, writeFacts, writeSentence } from "./dom.js";
import * as say from "./format.js";

const PHONE = matchMedia("(max-width: 700px)");
const ALL_WELL = { level: "sending", cause: "nothing needs you", remedy: "" };

export function drawVerdict(status, lostS) {
  const lost = lostS !== null;
  const [tone, verdict] = lost ? ["failure", "No contact"] : [status.level, say.capital(status.verdict)];
  document.title = `${status?.site ?? "ehgw"}: ${verdict}`;
  document.body.classList.toggle("lost", lost);
  byId("verdict").className = `verdict ${tone ?? "sending"}`;
  write(byId("verdict"), verdict);
  byId("alarm").hidden = !lost;
  if (!lost) return;
  const when = say.clock(lostS, 0);
  write(
    byId("alarm"),
    `Lost contact with the gateway at ${when}. Trying again; what you see is from before.`,
  );
}

export function drawSummary(status, allProblems) {
  drawVerdict(status, null);
  write(byId("site"), status.site);
  write(
    byId("updated"),
    status.estimate_ago_s === null ? "No estimate yet" : `Updated ${say.ago(status.estimate_ago_s)}`,
  );
  drawProblems(status.attention.length ? status.attention : [ALL_WELL], allProblems);
  drawRanges(status.quantities);
  drawTile("batteries", status.batteries, status.batteries.low);
  drawTile("saved", status.savings);
  drawTile("airtime", status.airtime);
  const { used_per_hour: used, budget_per_hour: budget } = status.airtime;
  drawGauge(byId("airtime-bar"), budget ? used / budget : null, false);
}

function drawProblems(problems, all) {
  const first = PHONE.matches ? 1 : 3;
  const shown = all || problems.length <= first + 1 ? problems : problems.slice(0, first);
  children(byId("problems"), shown.length, () => html("li", {}, html("b"), html("p"))).forEach((item, i) => {
    const { level, cause, remedy, motes, names } = shown[i];
    item.className = level;
    writeSentence(item.firstChild, cause, motes, names);
    writeSentence(item.lastChild, remedy);
  });
  byId("more-problems").hidden = problems.length <= first + 1;
  write(byId("more-problems"), all ? "Show fewer" : `Show ${problems.length - first} more`);
}

function drawRanges(quantities) {
  const single = quantities.length === 1;
  const [{ range, unit, tolerance }] = quantities;
  byId("ranges").className = single ? `figure ${range ? "" : "unknown"}` : "";
  const error = ({ range }) => (single || !range ? "" : ` ± ${range.std_text}`);
  writeFacts(
    byId("ranges"),
    quantities.map((each) => [
      say.label(each.name),
      each.range ? each.range.words + error(each) : "None yet",
    ]),
  );
  const goal = tolerance ? `; you asked for ± ${tolerance}` : "";
  write(byId("range-note"), single && range ? `typical error ± ${range.std_text} ${unit}${goal}` : "");
}

function drawTile(id, { headline, words }, low = false) {
  byId(id).className = `figure ${low ? "low" : headline ? "" : "unknown"}`;
  write(byId(id), say.capital(headline ?? "not known yet"));
  write(byId(`${id}-note`), words);
}
