// What the brief says of the auction: its unusual stretches, and the user's scenarios.

import { addressWith, choose } from "./address.js";
import { byId, element, fieldColumn, fillTable } from "./dom.js";
import { euros, megawatts } from "./format.js";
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

/** Those of these changes in MW that are known, in words. */
function changes(byName, up, down) {
  return Object.entries(byName)
    .filter(([, mw]) => mw !== null)
    .map(([name, mw]) =>
      mw ? `${megawatts(Math.abs(mw))} MW ${mw > 0 ? up : down} ${name}` : `the same ${name}`,
    )
    .join(", ");
}

function explanation({ supply, demand, residual, position, blocks }) {
  const curves = changes({ supply, demand }, "more", "less");
  const more = blocks.length - MOST_BLOCKS;
  return [
    curves && `At the usual price: ${curves}`,
    changes({ "forecast residual load": residual, "net position": position }, "higher", "lower"),
    ...blocks
      .slice(0, MOST_BLOCKS)
      .map(
        ({ side, largest_mw: mw, limit_price_eur_mwh: limit }) =>
          `Rejected: ${megawatts(mw)} MW ${BLOCK_SIDES[side] ?? "block"} at ${euros(limit)}`,
      ),
    more > 0 && `and ${more} more rejected`,
  ].filter(Boolean);
}

export function drawStretches({ day, auction, stretches, stretch: chosen }) {
  const items = stretches.map((stretch) =>
    element(
      "li",
      { className: stretch === chosen ? "chosen" : "" },
      linkTo(day, stretch),
      ` ${stretch.mean > stretch.usual ? "high" : "low"}: `,
      element("b", {}, euros(stretch.mean)),
      `, usually ${euros(stretch.usual)}`,
      ...explanation(stretch).map((line) => element("p", {}, line)),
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
