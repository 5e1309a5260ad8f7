// The report's own views of prices: the key figures, the IDAs' spreads and the negative hours.

import { auctionColour, barWidth, colour, dayAxis, draw } from "./charts.js";
import { byId, fieldColumn, fillTable } from "./dom.js";
import { euros, signedEuros } from "./format.js";

const HOURS = { plain: String, signed: (hours) => (hours > 0 ? `+${hours}` : String(hours)) };
const EUROS = { plain: euros, signed: signedEuros };

export function drawFigures({ before, after, overview }, range, rangeBefore) {
  const isEven = range.isWhole && rangeBefore.isWhole;
  byId("uneven").textContent =
    isEven || !before.figures.hours
      ? ""
      : "The changes compare only the parts named above, so counts of hours are not compared.";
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
    now === null || earlier === null || (unit === HOURS && !isEven)
      ? null
      : unit.signed(now - earlier);
  const columns = [
    { title: "Figure", value: ({ title }) => title, isText: true },
    { title: range.name, value: plain("now"), className: () => "total" },
    { title: rangeBefore.name, value: plain("earlier") },
    { title: "Change", value: change },
  ];
  fillTable("figures", columns, rows);
}

function overDays(days, rows, key) {
  const values = new Map(rows.map((row) => [row.day, row[key]]));
  return { x: days, y: days.map((day) => values.get(day) ?? null) };
}

export function drawSpreads({ spreads }, days) {
  const totals = spreads.filter(({ day }) => day === null);
  const price = (title, key) => fieldColumn(title, key, euros);
  const columns = [
    { title: "Auction", value: ({ auction }) => auction, isText: true },
    price("Mean", "mean"),
    price("Mean, ignoring sign", "size"),
    price("Lowest", "low"),
    price("Highest", "high"),
    { title: "Hours", value: ({ hours }) => hours },
  ];
  fillTable("spreads", columns, totals);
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

export function drawNegativeHours({ negative, after: { figures }, overview: { auction } }, days) {
  const count = negative.filter(({ hours }) => hours > 0).length;
  if (!count) return;
  byId("negative-note").textContent =
    `The ${auction}'s price was below 0 for ${figures.negative} h, ` +
    `on ${count} of ${figures.pricedDays} days.`;
  const bars = {
    type: "bar",
    ...overDays(days, negative, "hours"),
    width: barWidth(days),
    marker: { color: colour("blue") },
    hovertemplate: "%{x}: %{y} h<extra></extra>",
  };
  return draw("negative", [bars], { xaxis: dayAxis(days), yaxis: { title: { text: "Hours" } } });
}
