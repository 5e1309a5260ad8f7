// The report's tables of blocks, of scenarios, and of what data was missing.

import { byId, fieldColumn, fillTable } from "./dom.js";
import { euros, megawatts, words } from "./format.js";

const text = (title, key, format) => ({ ...fieldColumn(title, key, format), isText: true });

function fillSection(id, columns, rows, note, noteIfEmpty) {
  byId(`${id}-note`).textContent = rows.length ? note : noteIfEmpty;
  fillTable(id, columns, rows);
}

export function drawBlocks({ blocks }) {
  const columns = [
    text("Auction", "auction"),
    text("Side", "side"),
    fieldColumn("Days", "days"),
    fieldColumn("Blocks", "count"),
    fieldColumn("Executed", "executedCount"),
    fieldColumn("MWh offered", "offered", megawatts),
    fieldColumn("MWh executed", "executed", megawatts),
    fieldColumn("MWh paradoxically rejected", "rejected", megawatts),
  ];
  const note = "As HUPX reports them. Every block of an exclusive group counts as offered.";
  fillSection("blocks", columns, blocks, note, "No blocks are stored for these days.");
}

export function drawScenarios({ scenarios }) {
  const withImpact = [
    fieldColumn("MWh with impact", "volume", megawatts),
    fieldColumn("EUR with impact", "cash", euros),
    fieldColumn("Absorption, MW/EUR", "absorption"),
  ];
  const columns = [
    text("Scenario", "scenario"),
    text("Auction", "auction"),
    fieldColumn("Days", "days"),
    fieldColumn("Taker MWh", "takerVolume", megawatts),
    fieldColumn("Taker EUR", "takerCash", euros),
    ...(scenarios.some(({ absorption }) => absorption !== null) ? withImpact : []),
  ];
  const note =
    "Net MWh bought, and the cash flow. A price taker leaves the price unmoved. Any impact " +
    "assumes that neighbours absorb the stated MW for each euro that the price moves. A sum is " +
    "blank if one of its days lacks the prices or curves that it needs.";
  fillSection("scenarios", columns, scenarios, note, "No scenario has results for these days.");
}

export function drawMissing({ missing }) {
  const alike = Map.groupBy(missing, (row) => [row.first, row.last, row.status, row.detail].join());
  const rows = [...alike.values()].map((group) => ({
    ...group[0],
    data: group.map(({ auction, report }) => `${auction} ${report}`).join(", "),
  }));
  const days = ({ first, last }) => (first === last ? first : `${first} to ${last}`);
  const columns = [
    { title: "Days", value: days, isText: true },
    text("Data", "data"),
    text("Status", "status", words),
    text("Reason", "detail"),
  ];
  const note =
    "Where an official price is missing and there are curves, it is recomputed from them.";
  fillSection("missing", columns, rows, note, "Nothing that was expected is missing.");
}
