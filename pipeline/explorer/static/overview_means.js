// The daily means as lines, and the monthly ones as a table.

import { dayLink } from "./address.js";
import { colour, dayAxis, draw, lineMode, openOnClick } from "./charts.js";
import { fieldColumn, fillTable } from "./dom.js";
import { basisName, dayText, euros } from "./format.js";

const LINES = { base: "text", peak: "orange", spread: "blue" };

export async function drawDays({ days, daily, auction }) {
  const byDay = new Map(daily.map((row) => [row.day, row]));
  const traces = Object.entries(LINES).map(([name, tint]) => ({
    name: name === "base" && auction === "IDA3" ? "mean" : name,
    x: days,
    y: days.map((day) => byDay.get(day)?.[name] ?? null),
    mode: lineMode(daily),
    marker: { size: 4 },
    line: { color: colour(tint), width: 1.6, dash: name === "spread" ? "dot" : "solid" },
    hovertemplate: "%{y:.2f}",
  }));
  await draw("daily", traces, {
    xaxis: dayAxis(days),
    hovermode: "x unified",
  });
  openOnClick("daily", ({ x }) => dayLink({ day: x, auction }));
}

export function drawMonths({ months }) {
  const price = (title, name) => fieldColumn(title, `${name}_eur_mwh`, euros);
  const columns = [
    {
      title: "Month",
      value: ({ month }) => dayText(month, { month: "short", year: "numeric" }),
      isText: true,
    },
    price("Base", "base"),
    price("Peak", "weekday_peak"),
    price("Spread", "spread_2h"),
    price("Low", "low"),
    price("High", "high"),
    { title: "Below 0", value: (row) => `${row.negative_hours} h` },
    { title: "Covers", value: (row) => (row.is_complete ? "all" : `${row.hours} h`) },
    { title: "Basis", value: ({ basis }) => basis, format: basisName, isText: true },
  ];
  fillTable("months", columns, months);
}
