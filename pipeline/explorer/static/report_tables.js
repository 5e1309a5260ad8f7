// The report's tables of blocks and of scenarios.

import { byId, fieldColumn, fillTable } from "./dom.js";
import { euros, megawatts } from "./format.js";

const text = (title, key) => ({ ...fieldColumn(title, key), isText: true });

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
  fillTable("blocks", columns, blocks);
}

export function drawScenarios({ scenarios }) {
  const hasImpact = scenarios.some(({ absorption }) => absorption !== null);
  byId("impact").hidden = !hasImpact;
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
    ...(hasImpact ? withImpact : []),
  ];
  fillTable("scenarios", columns, scenarios);
}
