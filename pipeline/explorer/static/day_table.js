// The table of every period, to read, to copy or to download.

import { byId, fillTable } from "./dom.js";
import { AUCTIONS, euros } from "./format.js";
import { byQuarter, ofAuction } from "./periods.js";
import { offerTable } from "./table_export.js";

let revealed = null;

/** Scrolls the table, and not the page, to a newly chosen row. */
function revealChosen(key) {
  const [row, box] = [byId("periods").querySelector(".chosen"), byId("periods").parentElement];
  if (row && key !== revealed) box.scrollTop = row.offsetTop - box.clientHeight / 2;
  revealed = key;
}

/** By the hour if every price is hourly. Each row has a price and its basis for each auction. */
function tableRows(day, chosen) {
  const step = day.prices.every(({ length }) => length === 4) ? 4 : 1;
  const prices = AUCTIONS.map((auction) => byQuarter(day, ofAuction(day.prices, auction)));
  const periods = day.quarters.map(({ time, label }, at) => ({
    time,
    label: step === 4 ? label.replace("Q1", "") : label,
    cells: prices.map((ofQuarters) => ofQuarters[at]),
    className: at <= chosen && chosen < at + step ? "chosen" : "",
  }));
  const means = ["Base", "Peak"].map((time) => ({
    time,
    cells: AUCTIONS.map((auction) => {
      const [daily] = ofAuction(day.daily, auction);
      const price = daily?.[time.toLowerCase()] ?? null;
      return price === null ? undefined : { price, basis: daily.basis };
    }),
    className: "total",
  }));
  return day.prices.length ? [...means, ...periods.filter((_, at) => at % step === 0)] : [];
}

function priceColumn(title, places, value) {
  const cells = (row) => places.map((place) => row.cells[place]);
  return {
    title,
    value: (row) =>
      cells(row).every(Boolean) ? value(...cells(row).map(({ price }) => price)) : null,
    format: euros,
    className: (row) =>
      cells(row).every((cell) => cell?.basis === "official") ? "" : "recomputed",
  };
}

export function drawTable({ day, quarter }) {
  const places = [...AUCTIONS.keys()].filter((at) => ofAuction(day.prices, AUCTIONS[at]).length);
  const columns = [
    { title: "Time", value: ({ time }) => time, isText: true },
    { title: "Period", value: ({ label }) => label, isText: true },
    ...places.map((at) => priceColumn(AUCTIONS[at], [at], (price) => price)),
    ...places
      .filter((at) => at > 0 && places[0] === 0)
      .map((at) => priceColumn(`${AUCTIONS[at]} less DAM`, [at, 0], (ida, dam) => ida - dam)),
  ];
  const rows = tableRows(day, quarter);
  fillTable("periods", columns, rows);
  revealChosen(`${day.day} ${quarter} ${rows.length}`);

  // Italics do not survive in text, so there each price's basis gets a column.
  const bases = places.map((at) => ({
    title: `${AUCTIONS[at]} basis`,
    value: ({ cells }) => cells[at]?.basis,
  }));
  const exported = [{ title: "Day", value: () => day.day }, ...columns, ...bases];
  offerTable("", { columns: exported, rows }, `hupx-${day.day}.csv`);
}
