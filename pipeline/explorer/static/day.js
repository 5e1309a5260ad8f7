// The day page: reads the choice, loads its data, and has each part drawn.

import { bind, choice, choose } from "./address.js";
import { getBrief, getCurves, getDay, isServed } from "./api.js";
import { showDate } from "./date_fields.js";
import { drawAbsent } from "./day_absent.js";
import { drawBlocks } from "./day_blocks.js";
import { drawScenarios, drawStretches } from "./day_brief.js";
import { drawComparison } from "./day_comparison.js";
import { drawCurves } from "./day_curves.js";
import { drawPrices, drawSummary } from "./day_prices.js";
import { drawTable } from "./day_table.js";
import { byId, fillSelect } from "./dom.js";
import { AUCTIONS, addDays, dayText } from "./format.js";
import { run } from "./page.js";
import { ofAuction, rowAt } from "./periods.js";

let shownDay = null;

function chosenAuction(day) {
  const stored = [...day.prices, ...day.clearings, ...day.blocks];
  const usual = AUCTIONS.find((auction) => ofAuction(stored, auction).length) ?? "DAM";
  return AUCTIONS.find((auction) => auction === choice("auction")) ?? usual;
}

/** The time in the address or, if this day lacks it, the next one. Without any, the dearest. */
function chosenQuarter(day, auction) {
  const [labels, wanted] = [day.quarters.map(({ label }) => label), choice("period")];
  if (labels.includes(wanted)) return labels.indexOf(wanted);
  if (wanted)
    return Math.max(
      labels.findIndex((label) => label >= wanted.replace("B", "")),
      0,
    );
  return ofAuction(day.prices, auction).toSorted((a, b) => b.price - a.price)[0]?.start ?? 0;
}

/** One period of one auction, with all that the page knows of its day. */
async function loadView(day, auction, quarter) {
  const label = day.quarters[quarter]?.label;
  return { day, auction, quarter, curves: label && (await getCurves(auction, day.day, label)) };
}

async function loadOther({ day, auction, quarter }) {
  const versus = choice("versus") ?? (choice("versus_day") ? auction : null);
  if (!AUCTIONS.includes(versus)) return null;
  const wanted = choice("versus_day") ?? day.day;
  // The same auction on the same day would compare nothing, so that takes the day before.
  const isItself = versus === auction && wanted === day.day;
  const other = await getDay(isItself ? addDays(day.day, -1) : wanted);
  const find = (time) => other.quarters.findIndex(({ label }) => label === time);
  const { label } = day.quarters[quarter];
  return loadView(other, versus, find(label) < 0 ? find(label.replace("B", "")) : find(label));
}

async function load() {
  if (choice("day")) showDate("day", choice("day"));
  const day = await getDay(isServed ? choice("day") : null);
  const auction = chosenAuction(day);
  const [view, brief] = await Promise.all([
    loadView(day, auction, chosenQuarter(day, auction)),
    getBrief(auction, day.day),
  ]);
  const stretch = rowAt(brief.stretches, auction, view.quarter);
  return { view: { ...view, ...brief, stretch }, other: await loadOther(view) };
}

function drawControls({ day, auction, quarter }, other) {
  shownDay = day.day;
  const title = dayText(day.day, { dateStyle: "full" });
  byId("title").textContent = title;
  document.title = `${title} · HUPX`;
  showDate("day", day.day);
  byId("whole").checked = Boolean(choice("whole"));
  const auctions = AUCTIONS.map((name) => [name, name]);
  fillSelect("auction", auctions, auction);
  fillSelect(
    "period",
    day.quarters.map(({ label, time }) => [label, `${time} (${label})`]),
    day.quarters[quarter].label,
  );
  fillSelect("versus", [["", "nothing"], ...auctions], other?.auction ?? "");
  showDate("versus_day", other?.day.day ?? "");
}

function draw({ view, other }) {
  drawControls(view, other);
  drawAbsent(view.day);
  drawSummary(view.day);
  drawStretches(view);
  drawScenarios(view);
  drawComparison(view, other);
  drawTable(view);
  return Promise.all([drawPrices(view), drawCurves(view, other), drawBlocks(view)]);
}

function step(days) {
  const from = choice("day") ?? shownDay;
  if (isServed && Date.parse(from)) choose({ day: addDays(from, days) });
}

bind("day", "period", "whole", "versus_day");
byId("auction").onchange = () =>
  choose({ auction: byId("auction").value, period: byId("period").value });
byId("versus").onchange = ({ target }) =>
  choose({ versus: target.value, versus_day: target.value && choice("versus_day") });
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
addEventListener("keydown", (event) => {
  const isTaken =
    event.altKey ||
    event.ctrlKey ||
    event.metaKey ||
    event.target.matches("input, select, .scroll");
  const days = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (days && !isTaken) step(days);
});
run(load, draw);
