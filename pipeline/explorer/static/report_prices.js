// The report's own views of prices: the key figures, the IDAs' spreads and the negative hours.

import { auctionColour, barWidth, colour, dayAxis, draw } from "./charts.js";
import { byId, fieldColumn, fillTable } from "./dom.js";
import { euros, signedEuros } from "./format.js";

const HOURS = { plain: String, signed: (hours) => (hours > 0 ? `+${hours}` : String(hours)) };
const EUROS = { plain: euros, signed: signedEuros };

export function drawFigures({ before, after, overview }, name, nameBefore) {
  const rows = [
    ["base", overview.auction === "IDA3" ? "Mean" : "Base", EUROS],
    ["peak", "Peak, Monday to Friday", EUROS],
    ["spread", "Mean daily spread", EUROS],
    ["low", "Lowest price", EUROS],
    ["high", "Highest price", EUROS],
    ["negative", "Hours below 0", HOURS],
    ["hours", "Hours with a price", HOURS],
    ["recomputed", "Of those, recomputed", HOURS],
  ].map(([key, title, unit]) => ({
    title,
    unit,
    now: after.figures[key],
    earlier: before.figures[key],
  }));
  const plain = (key) => (row) => (row[key] === null ? "none" : row.unit.plain(row[key]));
  const change = ({ now, earlier, unit }) =>
    now === null || earlier === null ? null : unit.signed(now - earlier);
  const columns = [
    { title: "Figure", value: ({ title }) => title, isText: true },
    { title: name, value: plain("now"), className: () => "total" },
    { title: nameBefore, value: plain("earlier") },
    { title: "Change", value: change },
  ];
  fillTable("figures", columns, rows);
}

function overDays(days, rows, key) {
  const values = new Map(rows.map((row) => [row.day, row[key]]));
  return { x: days, y: days.map((day) => values.get(day) ?? null) };
}

export function drawSpreads({ spreads, overview: { days } }) {
  const totals = spreads.filter(({ day }) => day === null);
  byId("spreads-note").textContent = totals.length
    ? "The IDA's price less the DAM's, in EUR/MWh, wherever both have one. The lines are daily means."
    : "No quarter-hour has a price of both an IDA and the DAM.";
  const price = (title, key) => fieldColumn(title, key, euros);
  const columns = [
    { title: "Auction", value: ({ auction }) => auction, isText: true },
    price("Mean", "mean"),
    price("Mean size", "size"),
    price("Lowest", "low"),
    price("Highest", "high"),
    { title: "Hours", value: ({ hours }) => hours },
  ];
  fillTable("spreads", columns, totals);
  byId("daily-spreads").hidden = !totals.length;
  if (!totals.length) return;
  const traces = [...Map.groupBy(spreads, ({ auction }) => auction)].map(([auction, rows]) => ({
    name: auction,
    ...overDays(days, rows, "mean"),
    mode: "lines+markers",
    marker: { size: 4 },
    line: { color: auctionColour(auction), width: 1.6 },
    showlegend: true,
    hovertemplate: "%{y:.2f}",
  }));
  return draw("daily-spreads", traces, { xaxis: dayAxis(days), hovermode: "x unified" });
}

export function drawNegativeHours({ negative, after, overview: { days, auction } }) {
  const count = negative.filter(({ hours }) => hours > 0).length;
  byId("negative-note").textContent = count
    ? `The ${auction}'s price was below 0 for ${after.figures.negative} h, on ${count} of ${days.length} days.`
    : `No stored price of the ${auction} was below 0.`;
  byId("negative").hidden = !count;
  if (!count) return;
  const bars = {
    type: "bar",
    ...overDays(days, negative, "hours"),
    width: barWidth(days),
    marker: { color: colour("blue") },
    hovertemplate: "%{x}: %{y} h<extra></extra>",
  };
  return draw("negative", [bars], { xaxis: dayAxis(days), yaxis: { title: { text: "Hours" } } });
}
