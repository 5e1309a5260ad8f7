// A heat map of day by quarter-hour.

import { dayLink } from "./address.js";
import { isServed } from "./api.js";
import { colour, dayAxis, draw, isNarrow, listen } from "./charts.js";
import { byId } from "./dom.js";

export const MEASURES = {
  price: "price",
  spread: "spread to the DAM",
  more_demand: "largest possible move for 100 MW more demand",
  more_supply: "largest possible move for 100 MW more supply",
};

const ABOVE_ZERO = ["#2c2a72", "#31688e", "#21918c", "#5ec962", "#fde725"];
const BELOW_ZERO = ["#c2187a", "#fbd0e8"];
const LEAST_SHARE_BELOW_ZERO = 0.06;
const REPEATED_HOUR = "02:00 again";

const quartersOf = (label) =>
  label.includes("Q")
    ? [label]
    : [1, 2, 3, 4].map((n) => `${label.slice(0, 2)}Q${n}${label.slice(2)}`);

const timeOf = (label) =>
  `${label.slice(0, 2)}:${["00", "15", "30", "45"][label[3] - 1]}${label.endsWith("B") ? " again" : ""}`;

/** The repeated hour has rows only if the range holds one. */
function rowLabels(cells) {
  const hours = Array.from({ length: 24 }, (_, hour) => String(hour).padStart(2, "0"));
  if (cells.some(({ labels }) => labels.some((label) => label.endsWith("B"))))
    hours.splice(3, 0, "02B");
  return hours.flatMap(quartersOf);
}

const stops = (colours, from, to) =>
  colours.map((tint, at) => [from + ((to - from) * at) / (colours.length - 1), tint]);

/** Negative prices have colours of their own, however few they are. */
function priceScale(low, high, least) {
  if (least >= 0) return { colorscale: stops(ABOVE_ZERO, 0, 1), zmin: low, zmax: high };
  const zmax = Math.max(high, 1);
  const zmin = Math.min(low, -zmax * LEAST_SHARE_BELOW_ZERO);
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

/** Both ends, marked if values lie beyond them, and round numbers between. */
function ticks({ zmin, zmax }, least, most) {
  const span = zmax - zmin;
  const unit = 10 ** Math.floor(Math.log10(span / 6));
  const step = unit * [1, 2, 5, 10].find((factor) => span / (unit * factor) <= 6);
  const round = Array.from({ length: 7 }, (_, at) => (Math.ceil(zmin / step) + at) * step).filter(
    (value) => Math.min(value - zmin, zmax - value) > span * 0.04,
  );
  const text = (value) => String(Number(value.toFixed(2)));
  return {
    tickvals: [zmin, ...round, zmax],
    ticktext: [
      `${least < zmin ? "≤ " : ""}${text(zmin)}`,
      ...round.map(text),
      `${most > zmax ? "≥ " : ""}${text(zmax)}`,
    ],
  };
}

/** The scale leaves out the extreme hundredths, so that one spike does not flatten the rest. */
function scale(cells, measure) {
  const sorted = Float64Array.from(cells.flatMap(({ values }) => values)).sort();
  const skipped = Math.floor(sorted.length / 100);
  const low = Math.floor(sorted[skipped]);
  const high = Math.max(Math.ceil(sorted.at(-1 - skipped)), low + 1);
  const range = colours(measure, low, high, sorted[0]);
  const bar = { thickness: 10, outlinewidth: 0, xpad: isNarrow() ? 2 : 10 };
  return { ...range, colorbar: { ...bar, ...ticks(range, sorted[0], sorted.at(-1)) } };
}

function lack(auction, measure) {
  if (measure === "spread" && auction === "DAM") {
    return "A spread is an IDA's price less the DAM's. Choose IDA1, IDA2 or IDA3.";
  }
  const needs = { price: "prices", spread: "prices of an IDA and of the DAM" }[measure] ?? "curves";
  return `This needs ${needs}, and there are none in this range.`;
}

function note(cells, measure) {
  const hasNegative = measure === "price" && cells.some(({ values }) => Math.min(...values) < 0);
  const sentences = [
    "EUR/MWh, by Budapest's clock.",
    hasNegative ? "Pink is below zero, and grey has no data." : "Grey has no data.",
    rowLabels(cells).includes("02Q1B") &&
      `“${REPEATED_HOUR}” exists only on the day when the clocks go back.`,
    measure.startsWith("more") && "The most that the price could move. Real moves are far smaller.",
  ];
  return sentences.filter(Boolean).join(" ");
}

export async function drawHeatMap({ days, cells, auction, measure }) {
  byId("heat-title").textContent = `${auction} ${MEASURES[measure]}`;
  byId("heat-note").textContent = cells.length ? note(cells, measure) : lack(auction, measure);
  if (cells.length && isServed) byId("heat-note").append(" Click to open that day and time.");
  byId("heat").hidden = !cells.length;
  if (!cells.length) return Plotly.purge("heat");

  const labels = rowLabels(cells);
  const rows = new Map(labels.map((label) => [label, days.map(() => null)]));
  for (const cell of cells) {
    const column = days.indexOf(cell.day);
    for (const [at, label] of cell.labels.entries()) {
      for (const quarter of quartersOf(label)) rows.get(quarter)[column] = cell.values[at];
    }
  }
  const times = labels.map(timeOf);
  const map = {
    type: "heatmap",
    x: days,
    y: times,
    z: [...rows.values()],
    hoverongaps: false,
    hovertemplate: "%{x} %{y}: %{z:.2f}<extra></extra>",
    ...scale(cells, measure),
  };
  await draw("heat", [map], {
    plot_bgcolor: colour("gap"),
    // On an axis of dates, a single column would be a millisecond wide.
    xaxis: {
      ...(days.length > 1 ? dayAxis(days) : { type: "category", range: [-0.5, 0.5] }),
      showgrid: false,
    },
    yaxis: {
      type: "category",
      title: {},
      autorange: "reversed",
      showgrid: false,
      fixedrange: true,
      tickvals: times.filter(
        (time) => time === REPEATED_HOUR || (time.endsWith(":00") && time.slice(0, 2) % 3 === 0),
      ),
    },
  });
  listen("heat", "plotly_click", ({ points: [{ x, y }] }) => {
    location.href = dayLink({ day: x.slice(0, 10), auction, period: labels[times.indexOf(y)] });
  });
}
