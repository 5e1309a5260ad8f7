// A heat map of day by quarter-hour.

import { dayLink } from "./address.js";
import { isServed } from "./api.js";
import { colour, dayAxis, draw, isNarrow, listen, openOnClick } from "./charts.js";
import { byId, element } from "./dom.js";
import { dayText, euros } from "./format.js";

export const MEASURES = {
  price: "price",
  spread: "spread to the DAM",
  more_demand: "largest possible move for 100 MW more demand",
  more_supply: "largest possible move for 100 MW more supply",
};

const ABOVE_ZERO = ["#2c2a72", "#31688e", "#21918c", "#5ec962", "#fde725"];
const BELOW_ZERO = ["#c2187a", "#fbd0e8"];

const quartersOf = (label) =>
  label.includes("Q")
    ? [label]
    : [1, 2, 3, 4].map((n) => `${label.slice(0, 2)}Q${n}${label.slice(2)}`);

const timeOf = (label) =>
  `${label.slice(0, 2)}:${["00", "15", "30", "45"][label[3] - 1]}${label.endsWith("B") ? " again" : ""}`;

const QUARTERS = Array.from({ length: 24 }, (_, hour) => String(hour).padStart(2, "0")).flatMap(
  quartersOf,
);
const LONG_HOUR = ["02", "02B"].flatMap(quartersOf);

const isLong = ({ labels }) => labels.some((label) => label.endsWith("B"));

/**
 * Each row's height in hours, and its quarter-hour on a `usual` day and on the `long` one. That
 * day has both of its hours from 02:00 in the height of one, so no other day has a hole there.
 */
function rowsOf(cells) {
  const rows = QUARTERS.map((label) => ({ height: 1 / 4, usual: label, long: label }));
  if (!cells.some(isLong)) return rows;
  const halves = LONG_HOUR.map((long, at) => ({ height: 1 / 8, usual: LONG_HOUR[at >> 1], long }));
  return rows.toSpliced(8, 4, ...halves);
}

/** A day's quarter-hour and value in each row. */
function columnOf(cell, rows) {
  const values = new Map(
    cell.labels.flatMap((label, at) => quartersOf(label).map((one) => [one, cell.values[at]])),
  );
  const kind = isLong(cell) ? "long" : "usual";
  return rows.map((row) => ({ period: row[kind], value: values.get(row[kind]) ?? null }));
}

const stops = (colours, from, to) =>
  colours.map((tint, at) => [from + ((to - from) * at) / (colours.length - 1), tint]);

/** Negative prices have colours of their own, however few they are. */
function priceScale(low, high, least) {
  if (least >= 0) return { colorscale: stops(ABOVE_ZERO, 0, 1), zmin: low, zmax: high };
  const zmax = Math.max(high, 1);
  const zmin = least;
  const zero = (-0.005 - zmin) / (zmax - zmin); // A price of 0.00 is not negative.
  const colorscale = [...stops(BELOW_ZERO, 0, zero), ...stops(ABOVE_ZERO, zero, 1)];
  colorscale.at(-1)[0] = 1;
  return { colorscale, zmin, zmax };
}

function colours(measure, low, high, least) {
  if (measure === "price") return priceScale(low, high, least);
  if (measure !== "spread") {
    const tints = measure === "more_supply" ? ABOVE_ZERO.toReversed() : ABOVE_ZERO;
    return { colorscale: stops(tints, 0, 1), zmin: low, zmax: high };
  }
  const most = Math.max(-low, high, 1);
  return {
    colorscale: stops(["blue", "page", "orange"].map(colour), 0, 1),
    zmin: -most,
    zmax: most,
  };
}

/** Two values that occurred as the ends, marked if others lie beyond, and round numbers between. */
function ticks({ zmin, zmax }, sorted) {
  const [low, high] = [sorted.find((one) => one >= zmin), sorted.findLast((one) => one <= zmax)];
  const span = zmax - zmin;
  const unit = 10 ** Math.floor(Math.log10(span / 6));
  const step = unit * [1, 2, 5, 10].find((factor) => span / (unit * factor) <= 6);
  const round = Array.from({ length: 7 }, (_, at) => (Math.ceil(zmin / step) + at) * step).filter(
    (value) => Math.min(value - low, high - value) > span * 0.04,
  );
  const text = (value) => String(Number(value.toFixed(2)));
  const labels = new Map([
    [low, `${sorted[0] < low ? "≤ " : ""}${text(low)}`],
    ...round.map((value) => [value, text(value)]),
    [high, `${sorted.at(-1) > high ? "≥ " : ""}${text(high)}`],
  ]);
  return { tickvals: [...labels.keys()], ticktext: [...labels.values()] };
}

/** The scale leaves out the extreme hundredths, so that one spike does not flatten the rest. */
function scale(cells, measure) {
  const sorted = Float64Array.from(cells.flatMap(({ values }) => values)).sort();
  const skipped = Math.floor(sorted.length / 100);
  const low = sorted[skipped];
  const range = colours(measure, low, Math.max(sorted.at(-1 - skipped), low + 1), sorted[0]);
  const bar = { thickness: 10, outlinewidth: 0, xpad: isNarrow() ? 2 : 10 };
  return { ...range, colorbar: { ...bar, ...ticks(range, sorted) } };
}

function lack(auction, measure) {
  if (measure === "spread" && auction === "DAM") {
    return "A spread is an IDA's price less the DAM's. Choose IDA1, IDA2 or IDA3.";
  }
  const needs = { price: "prices", spread: "prices of an IDA and of the DAM" }[measure] ?? "curves";
  return `This needs ${needs}, and there are none in this range.`;
}

function note(cells, measure, hasGaps) {
  const longDays = cells.filter(isLong).map(({ day }) => dayText(day, { dateStyle: "medium" }));
  const sentences = [
    "EUR/MWh, by Budapest's clock.",
    measure === "price" &&
      cells.some(({ values }) => Math.min(...values) < 0) &&
      "Pink is below zero.",
    hasGaps && "Grey has no data.",
    longDays.length &&
      `On ${longDays.join(" and ")} the hour from 02:00 came twice, and both share its row.`,
    measure.startsWith("more") && "The most that the price could move. Real moves are far smaller.",
    isServed && "Click to open that day and time.",
  ];
  return sentences.filter(Boolean).join(" ");
}

function recomputedNote(recomputed, days) {
  const parts = recomputed.map((row) => `the ${row.auction} on ${row.days}`);
  return parts.length
    ? `Prices are recomputed from the curves for ${parts.join(" and ")} of ${days.length} days, ` +
        "and can differ from the official ones."
    : "";
}

/** The first places of the highest and of the lowest value. */
function extremes(columns) {
  const find = (name, sign) => {
    let best = { value: -sign * Infinity };
    for (const [column, ofDay] of columns.entries()) {
      for (const [row, { period, value }] of ofDay.entries()) {
        if (value !== null && sign * value > sign * best.value) {
          best = { name, column, row, period, value };
        }
      }
    }
    return best;
  };
  return [find("Highest", 1), find("Lowest", -1)];
}

export async function drawHeatMap({ days, cells, recomputed, auction, measure }) {
  byId("heat-title").textContent = `${auction} ${MEASURES[measure]}`;
  byId("recomputed").textContent = recomputedNote(recomputed, days);
  byId("heat").hidden = byId("extremes").hidden = !cells.length;
  if (!cells.length) {
    byId("heat-note").textContent = lack(auction, measure);
    return Plotly.purge("heat");
  }

  const rows = rowsOf(cells);
  const edges = [0];
  for (const { height } of rows) edges.push(edges.at(-1) + height);
  const byDay = new Map(cells.map((cell) => [cell.day, cell]));
  const columns = days.map((day) => columnOf(byDay.get(day) ?? { labels: [] }, rows));
  const grid = (part) => rows.map((_, row) => columns.map((column) => part(column[row])));
  const z = grid(({ value }) => value);
  byId("heat-note").textContent = note(cells, measure, z.flat().includes(null));

  const linkTo = ({ row, column }) =>
    dayLink({ day: days[column], auction, period: columns[column][row].period });
  const marks = extremes(columns);
  const sentences = marks.flatMap((mark) => {
    const day = dayText(days[mark.column], { dateStyle: "medium" });
    const text = `${mark.name}: ${euros(mark.value)} on ${day} at ${timeOf(mark.period)}.`;
    return [isServed ? element("a", { href: linkTo(mark) }, text) : text, " "];
  });
  byId("extremes").replaceChildren(...sentences);

  const map = {
    type: "heatmap",
    x: days,
    y: edges,
    z,
    text: grid(({ period }) => timeOf(period)),
    hoverongaps: false,
    hovertemplate: "%{x} %{text}: %{z:.2f}<extra></extra>",
    ...scale(cells, measure),
  };
  const hours = [0, 3, 6, 9, 12, 15, 18, 21];
  await draw("heat", [map], {
    plot_bgcolor: colour("gap"),
    // On an axis of dates, a single column would be a millisecond wide.
    xaxis: {
      ...(days.length > 1 ? dayAxis(days) : { type: "category", range: [-0.5, 0.5] }),
      showgrid: false,
    },
    yaxis: {
      title: {},
      range: [24, 0],
      showgrid: false,
      zeroline: false,
      fixedrange: true,
      tickvals: hours,
      ticktext: hours.map((hour) => timeOf(QUARTERS[hour * 4])),
    },
    // Each label lies towards the middle, so that it stays on the map, and off the other.
    annotations: marks.map(({ name, row, column }, at) => ({
      text: name.toLowerCase(),
      x: days[column],
      y: (edges[row] + edges[row + 1]) / 2,
      ax: column < days.length / 2 ? 44 : -44,
      ay: (row < rows.length / 2 ? 1 : -1) * (14 + 22 * at),
      bgcolor: colour("card"),
      arrowcolor: colour("text"),
      arrowhead: 6,
      arrowwidth: 1.5,
      captureevents: isServed,
    })),
  });
  if (!isServed) return;
  listen("heat", "plotly_clickannotation", ({ index }) => {
    location.href = linkTo(marks[index]);
  });
  openOnClick("heat", ({ pointIndex: [row, column] }) => linkTo({ row, column }));
}
