// The report of a range: has the pages' own charts drawn from the data in the file, and its sums.

import { inFile } from "./api.js";
import { byId, element } from "./dom.js";
import { drawGaps } from "./gaps.js";
import { drawHeatMap } from "./overview_heat_map.js";
import { drawDays } from "./overview_means.js";
import { run } from "./page.js";
import { drawFigures, drawNegativeHours, drawSpreads } from "./report_prices.js";
import { describe } from "./report_ranges.js";
import { drawBlocks, drawScenarios } from "./report_tables.js";
import { withCurves } from "./stack_bands.js";
import { drawStack } from "./stack_charts.js";
import { drawChanges, drawMeanCurves } from "./stack_comparison.js";

/** Hides the sections that have nothing to show, and names in one line what is lacking. */
function leaveOutEmpty({ before, after, spreads, blocks, scenarios, missing }) {
  const [hadCurves, hasCurves] = [before, after].map(({ stack }) => withCurves(stack).length > 0);
  const hasPrices = after.figures.hours > 0;
  const sections = [
    ["heat", hasPrices, "prices"],
    ["daily", hasPrices],
    ["spreads", spreads.length, "the IDAs' spreads"],
    ["negative", after.figures.negative],
    ["stack", hasCurves, "the stack of supply"],
    ["changes", hadCurves && hasCurves, hasCurves && "the change in the stack"],
    ["blocks", blocks.length, "blocks"],
    ["scenarios", scenarios.length, "scenarios"],
    ["missing", missing.length],
  ];
  for (const [id, isShown] of sections) byId(id).closest("section").hidden = !isShown;
  const names = sections.filter(([, isShown, name]) => name && !isShown).map(([, , name]) => name);
  byId("left-out").textContent = names.length
    ? `Left out for lack of data: ${new Intl.ListFormat("en-GB").format(names)}.`
    : "";
}

/** The pages' tables can be copied to a spreadsheet, so only those of a report group digits. */
function groupDigits() {
  for (const cell of document.querySelectorAll("td:not(.text)")) {
    cell.textContent = cell.textContent.replace(/(?<!\.\d*)\B(?=(\d{3})+\b)/g, ",");
  }
}

/** Charts end with the data, so that half of a running month is not drawn as a gap. */
function trimmed(days, hasData) {
  return days.some(hasData)
    ? days.slice(days.findIndex(hasData), days.findLastIndex(hasData) + 1)
    : days;
}

async function draw(report) {
  const { before, after } = report;
  const [range, rangeBefore] = [after, before].map(describe);
  const { first, last } = after.figures;
  const days = trimmed(report.overview.days, (day) => day === first || day === last);
  const overview = { ...report.overview, days };
  const stackDays = trimmed(after.stack.days, ({ curves, prices }) => curves || prices);
  const written = new Date(report.writtenAt).toLocaleString("en-GB", {
    timeZone: "Europe/Budapest",
    dateStyle: "long",
    timeStyle: "short",
  });
  document.title = byId("title").textContent = `HUPX ${overview.auction}, ${range.name}`;
  byId("subtitle").textContent =
    `Compared with ${rangeBefore.name}. Written on ${written}, Budapest time. For internal use.`;
  byId("credits").replaceChildren(...report.credits.map((text) => element("li", {}, text)));
  leaveOutEmpty(report);
  drawFigures(report, range, rangeBefore);
  drawChanges(before.stack, after.stack);
  drawBlocks(report);
  drawScenarios(report);
  drawGaps("missing", report.missing);
  await Promise.all([
    drawHeatMap(overview),
    drawDays(overview),
    drawSpreads(report, days),
    drawNegativeHours(report, days),
    drawStack({ ...after.stack, days: stackDays }),
    drawMeanCurves(before.stack, after.stack),
  ]);
  groupDigits();
}

run(() => inFile, draw);
