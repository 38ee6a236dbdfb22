// The gateway's own figures, and the lists at the foot.

import { drawChart } from "./chart.js";
import { byId, children, html, write, writeFacts } from "./dom.js";
import * as say from "./format.js";

export function drawWork(status, slots) {
  const { version, uptime_s: uptimeS, slot, distortion, unknown, dropped } = status;
  write(byId("about"), `ehgw ${version} · up ${say.duration(uptimeS)} · slot ${slot ?? say.NOTHING}`);
  drawCensus(status.states.filter(({ count }) => count));
  writeFacts(byId("work"), facts(status));

  const known = slots.filter((past) => past.distortion !== null);
  const points = known.map((past) => ({ ...past, value: past.distortion }));
  drawChart(byId("distortion"), points, { fromZero: true });
  write(byId("distortion-now"), distortion === null ? "" : `${say.short(distortion)} now; lower is better`);

  drawList("unknown", unknown, (seen) => seen.text);
  drawList("dropped", dropped, (seen) => seen.reason);
}

function facts(status) {
  const { totals, slot_s: slotS, speedup, next_slot_in_s: nextS } = status;
  const pace = `One every ${slotS % 60 ? `${say.short(slotS)} s` : `${slotS / 60} min`}`;
  const rehearsal = speedup > 1 ? `, played ${say.count(speedup)} times faster` : "";
  const next = `the next in ${nextS < 1 ? "under 1 s" : say.duration(nextS)}`;
  const fallbacks = totals.fallbacks ? `, ${say.plural(totals.fallbacks, "fallback")}` : "";
  const planner = `\`${status.strategy}\` on ${say.plural(status.channels, "channel")}${fallbacks}`;
  const answered = `${say.count(totals.used)} of ${say.plural(totals.commands, "command")} answered`;
  const refits = status.quantities.filter(({ refit }) => refit);
  return [
    [
      "Slots",
      `${pace}${rehearsal}; ${next}. ${say.count(totals.slots)} run, ${say.count(totals.skipped_slots)} skipped`,
    ],
    ...(status.controls.command ? [["Planner", `${planner}; ${answered}`]] : []),
    ...(totals.uplinks ? [["Uplinks", say.count(totals.uplinks)]] : []),
    ...refits.map(({ refit }) => ["Model", refit.words]),
    ["Broker", `\`${status.broker}\``],
  ];
}

function drawCensus(states) {
  const bars = children(byId("census-bar"), states.length, () => html("i"));
  const items = children(byId("census"), states.length, () => html("li", {}, html("button")));
  states.forEach((state, i) => {
    bars[i].className = items[i].className = say.tone(state);
    bars[i].style.flexGrow = state.count;
    bars[i].title = state.words;
    Object.assign(items[i].firstChild.dataset, { search: state.words, count: say.count(state.count) });
    write(items[i].firstChild, state.words);
  });
}

function drawList(id, entries, name) {
  const items = children(byId(id), entries.length, () =>
    html("li", {}, html("b"), html("small"), html("small")),
  );
  entries.forEach((seen, i) => {
    const [title, when, example] = items[i].children;
    write(title, name(seen));
    write(when, `${say.plural(seen.count, "message")}, ${say.ago(seen.ago_s)}`);
    write(example, seen.topic ? `${seen.topic}: ${seen.detail}` : (seen.hint ?? ""));
  });
}
