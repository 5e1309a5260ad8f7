// What the brief says of the auction: its unusual stretches, and the user's scenarios.

import { addressWith, choose } from "./address.js";
import { byId, element, fieldColumn, fillTable } from "./dom.js";
import { bandName, euros, megawatts, signedMegawatts } from "./format.js";
import { timeSpan } from "./periods.js";

const BLOCK_SIDES = { supply: "sale", demand: "purchase" };
const MOST_BLOCKS = 3;

function linkTo(day, { auction, start, length }) {
  const period = day.quarters[start].label;
  const onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    choose({ period });
  };
  const href = addressWith({ day: day.day, auction, period });
  return element("a", { href, onclick }, timeSpan(day, start, start + length));
}

function causes({ bands, blocks }) {
  const more = blocks.length - MOST_BLOCKS;
  return [
    ...bands.map(
      ({ side, low, high, change }) =>
        `${signedMegawatts(change)} MW of ${side} priced ${bandName(low, high, side)}`,
    ),
    ...blocks
      .slice(0, MOST_BLOCKS)
      .map(
        ({ side, volume, limit }) =>
          `Rejected: ${megawatts(volume)} MW ${BLOCK_SIDES[side] ?? "block"} at ${euros(limit)}`,
      ),
    ...(more > 0 ? [`and ${more} more rejected`] : []),
  ];
}

export function drawStretches({ day, auction, stretches, stretch: chosen }) {
  const items = stretches.map((stretch) =>
    element(
      "li",
      { className: stretch === chosen ? "chosen" : "" },
      linkTo(day, stretch),
      ` ${stretch.beyond > 0 ? "high" : "low"}: `,
      element("b", {}, euros(stretch.mean)),
      `, usually ${euros(stretch.usual)}`,
      ...causes(stretch).map((cause) => element("p", {}, cause)),
    ),
  );
  byId("stretches-title").textContent = `Unusual in the ${auction}`;
  byId("stretches").replaceChildren(...items);
  byId("stretches-section").hidden = !items.length;
}

export function drawScenarios({ auction, scenarios }) {
  const withImpact = [
    fieldColumn("With impact", "cash_flow_eur", euros),
    fieldColumn("Absorption, MW/EUR", "absorption_mw_per_eur"),
  ];
  const columns = [
    { title: "Scenario", value: ({ scenario }) => scenario, isText: true },
    fieldColumn("Cash, EUR", "taker_cash_flow_eur", euros),
    ...(scenarios.some((row) => row.absorption_mw_per_eur !== null) ? withImpact : []),
    fieldColumn("Sold MWh", "taker_sold_mwh", megawatts),
    fieldColumn("Bought MWh", "taker_bought_mwh", megawatts),
    fieldColumn("Mean price", "taker_average_price_eur_mwh", euros),
    {
      title: "Basis",
      value: (row) =>
        row.taker_cash_flow_eur === null ? "not cleared in every period" : row.basis,
      isText: true,
    },
  ];
  byId("scenarios-title").textContent = `Your scenarios in the ${auction}`;
  fillTable("scenarios", columns, scenarios);
  byId("scenarios-section").hidden = !scenarios.length;
}
