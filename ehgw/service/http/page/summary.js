// The header, the tiles, and the lists at the foot.

import { byId, children, html, write } from "./dom.js";
import * as say from "./format.js";

const TONES = ["sending", "resting", "low", "troubled"];

export function drawVerdict(status, lostS) {
  const troubled = status?.motes.filter((mote) => mote.troubled).length;
  let [tone, verdict, alarm] = ["sending", "All is well", []];
  if (lostS !== null) {
    [tone, verdict] = ["troubled", "No contact"];
    alarm = [
      `Lost contact with the gateway at ${say.clock(lostS, 0)}. Trying again; what you see is from before.`,
    ];
  } else if (!status.healthy) {
    [tone, verdict] = ["troubled", "The gateway needs attention"];
    alarm = Object.values(status.problems).map((problem) => `${say.capital(problem)}.`);
  } else if (troubled) {
    [tone, verdict] = [
      "low",
      `${say.plural(troubled, "mote")} ${troubled === 1 ? "needs" : "need"} attention`,
    ];
  }
  document.title = `${status?.site ?? "ehgw"}: ${verdict}`;
  document.body.classList.toggle("lost", lostS !== null);
  byId("verdict").className = `verdict ${tone}`;
  write(byId("verdict"), verdict);
  write(byId("alarm"), alarm.join("\n"));
  byId("alarm").hidden = !alarm.length;
}

export function drawSummary(status, scale, slots) {
  const { motes, totals, slot_s: slotS, speedup } = status;
  const pace = `a slot every ${slotS % 60 ? `${say.short(slotS)} s` : `${slotS / 60} min`}`;
  const network = `${say.plural(motes.length, "mote")} on ${say.plural(status.channels, "channel")}`;
  const rehearsal = speedup > 1 ? `, played ${say.count(speedup)} times faster` : "";
  write(byId("site"), status.site);
  write(byId("schedule"), `${network} · ${pace}${rehearsal} · ${status.strategy}`);
  write(
    byId("about"),
    `ehgw ${status.version} · up ${say.duration(status.uptime_s)} · slot ${status.slot ?? say.NOTHING}`,
  );

  const range =
    scale && `${say.fixed(scale.low, 4 * scale.step)} to ${say.fixed(scale.high, 4 * scale.step)}`;
  write(byId("range"), scale ? `${range} ${status.unit}` : say.NOTHING);
  write(
    byId("range-note"),
    scale ? `typical error ± ${say.fixed(scale.std, scale.step)} ${status.unit}` : "none yet",
  );

  const used = slots.reduce((sum, slot) => sum + slot.used.length, 0);
  const asked = slots.reduce((sum, slot) => sum + slot.missing.length, used);
  write(byId("answered"), asked ? `${Math.floor((100 * used) / asked)}%` : say.NOTHING);
  write(
    byId("answered-note"),
    `${say.count(used)} of ${say.count(asked)} in ${say.plural(slots.length, "slot")}`,
  );

  write(byId("next"), status.next_slot_in_s < 1 ? "under 1 s" : `in ${say.duration(status.next_slot_in_s)}`);
  const skipped = `${say.count(totals.skipped_slots)} skipped`;
  const fallbacks = totals.fallbacks ? `, ${say.plural(totals.fallbacks, "fallback")}` : "";
  write(byId("next-note"), `${say.count(totals.slots)} run, ${skipped}${fallbacks}`);

  drawCensus(motes);
  drawList(
    "unknown",
    status.unknown.map((seen) => [seen.id || "(empty)", seen]),
  );
  drawList(
    "dropped",
    status.dropped.map((seen) => [seen.reason, seen]),
  );
}

function drawCensus(motes) {
  const groups = new Map();
  for (const mote of motes) {
    const words = mote.rival ? mote.words.slice(0, -` to ${mote.rival}`.length) : mote.words;
    if (!groups.has(words)) groups.set(words, { words, tone: say.tone(mote), size: 0 });
    groups.get(words).size += 1;
  }
  const rank = (group) => TONES.indexOf(group.tone);
  const ordered = [...groups.values()].sort((a, b) => rank(a) - rank(b) || a.words.localeCompare(b.words));
  const bars = children(byId("census-bar"), ordered.length, () => html("i"));
  const items = children(byId("census"), ordered.length, () => html("li", {}, html("button")));
  ordered.forEach(({ words, tone, size }, i) => {
    bars[i].className = items[i].className = tone;
    bars[i].style.flexGrow = size;
    items[i].firstChild.value = bars[i].title = words;
    items[i].firstChild.dataset.count = say.count(size);
    write(items[i].firstChild, words);
  });
}

function drawList(id, entries) {
  const items = children(byId(id), entries.length, () =>
    html("li", {}, html("b"), html("small"), html("small")),
  );
  entries.forEach(([name, seen], i) => {
    const [title, when, example] = items[i].children;
    write(title, name);
    write(when, `${say.plural(seen.count, "message")}, ${say.ago(seen.ago_s)}`);
    write(example, seen.topic ? `${seen.topic}: ${seen.detail}` : "");
  });
}
