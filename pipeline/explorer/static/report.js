// The report of a range: has the pages' own charts drawn from the data in the file, and its sums.

import { inFile } from "./api.js";
import { byId, element } from "./dom.js";
import { dayText } from "./format.js";
import { drawHeatMap } from "./overview_heat_map.js";
import { drawDays } from "./overview_means.js";
import { run } from "./page.js";
import { drawFigures, drawNegativeHours, drawSpreads } from "./report_prices.js";
import { drawBlocks, drawMissing, drawScenarios } from "./report_tables.js";
import { drawStack } from "./stack_charts.js";
import { drawChanges, drawMeanCurves } from "./stack_comparison.js";

function nameOf({ stack: { days } }, isMonth) {
  const [first, last] = [days[0].day, days.at(-1).day];
  if (isMonth) return dayText(first, { month: "long", year: "numeric" });
  return first === last ? first : `${first} to ${last}`;
}

async function draw(report) {
  const { overview, before, after, isMonth } = report;
  const [name, nameBefore] = [after, before].map((range) => nameOf(range, isMonth));
  const written = new Date(report.writtenAt).toLocaleString("en-GB", {
    timeZone: "Europe/Budapest",
    dateStyle: "long",
    timeStyle: "short",
  });
  document.title = byId("title").textContent = `HUPX ${overview.auction}, ${name}`;
  byId("subtitle").textContent =
    `Compared with ${nameBefore}. Written on ${written}, Budapest time. For internal use.`;
  byId("credits").replaceChildren(...report.credits.map((text) => element("li", {}, text)));
  drawFigures(report, name, nameBefore);
  drawChanges(before.stack, after.stack);
  drawBlocks(report);
  drawScenarios(report);
  drawMissing(report);
  await Promise.all([
    drawHeatMap(overview),
    drawDays(overview),
    drawSpreads(report),
    drawNegativeHours(report),
    drawStack(after.stack),
    drawMeanCurves(before.stack, after.stack),
  ]);
  // A file has no day page for a click to open.
  for (const id of ["heat", "daily"]) byId(id).removeAllListeners?.("plotly_click");
}

run(() => inFile, draw);
