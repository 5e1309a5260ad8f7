// The stack over time: MW by band for each day, and a heat map of day against price.

import { dayLink } from "./address.js";
import { isServed } from "./api.js";
import { barWidth, colour, dayAxis, draw, isNarrow, lineMode, openOnClick } from "./charts.js";
import { byId } from "./dom.js";
import { bandsOf, clockTime, withCurves } from "./stack_bands.js";

// From cheap to dear. They keep their order in grey, and for the colour-blind.
const SHADES = [
  ...["#482173", "#433e85", "#38588c", "#2d708e", "#25858e", "#1e9b8a"],
  ...["#2ab07f", "#52c569", "#86d549", "#c2df23", "#e5e419", "#fde725"],
];

const verbOf = ({ side }) => (side === "supply" ? "offered" : "bid");
const datesOf = ({ days }) => days.map(({ day }) => day);

/** Both charts' days line up. A margin that has to grow would also have all drawn a second time. */
const margins = (top) => (isNarrow() ? {} : { margin: { l: 76, r: 96, t: top, b: 44 } });

function priceLine(stack, tint) {
  return {
    name: "price",
    x: datesOf(stack),
    y: stack.days.map(({ prices }) => prices?.price ?? null),
    text: stack.days.map(({ prices }) => prices?.basis ?? ""),
    mode: lineMode(stack.days),
    marker: { size: 4 },
    line: { color: tint, width: 1.6 },
    showlegend: false,
  };
}

export function linkTo({ auction, start }, day) {
  const period = `${clockTime(start).slice(0, 2)}Q${(start % 60) / 15 + 1}`;
  return dayLink({ day, auction, period });
}

const linkOfPoint = (stack) => (point) => linkTo(stack, point.x.slice(0, 10));

function note(stack) {
  if (stack.days.every(({ hours }) => !hours)) {
    return `The ${stack.auction} does not trade this time on these days.`;
  }
  const shown = withCurves(stack);
  if (!shown.length) return `The ${stack.auction} has no valid curves at this time on these days.`;
  const gaps = stack.days.length - shown.length;
  const partial = shown.filter(({ hours, curves }) => curves.hours < hours).length;
  const sentences = [
    `The mean MW ${verbOf(stack)} in each band of limit prices, by Budapest's clock.`,
    "The curves include executed blocks and the net position, which lie in the",
    stack.side === "supply" ? "lowest band." : "highest band.",
    gaps && `Days without curves, shown as gaps: ${gaps}.`,
    partial && `Days with curves for only part of the time, shown paler: ${partial}.`,
    isServed && "Click to open that day and time.",
  ];
  return sentences.filter(Boolean).join(" ");
}

async function drawBands(stack) {
  const bands = bandsOf(stack, stack.edges);
  const opacity = stack.days.map(({ hours, curves }) => (curves?.hours < hours ? 0.5 : 1));
  const bars = bands.map((band, at) => ({
    type: "bar",
    name: band.name,
    x: datesOf(stack),
    y: stack.days.map(({ curves }) => curves && band.of(curves.mw)),
    width: barWidth(stack.days),
    marker: { color: SHADES[Math.round((at * (SHADES.length - 1)) / (bands.length - 1))], opacity },
    hovertemplate: "%{y:.1f} MW",
  }));
  // What takes any price lies at the bottom, so the bars pile up as the curve does.
  if (stack.side === "demand") bars.reverse();
  const price = {
    ...priceLine(stack, colour("text")),
    yaxis: "y2",
    hovertemplate: "%{y:.2f} EUR/MWh, %{text}",
  };
  await draw("stack", [...bars, price], {
    ...margins(48),
    barmode: "stack",
    bargap: 0, // So that Plotly leaves no seams between bars that touch.
    hovermode: "x unified",
    hoversubplots: "axis",
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: dayAxis(datesOf(stack)),
    yaxis: { title: { text: "MW" }, domain: [0, 0.72], tickformat: "d" },
    yaxis2: {
      title: { text: "Price" },
      domain: [0.77, 1],
      anchor: "x",
      gridcolor: colour("grid"),
      zerolinecolor: colour("line"),
      automargin: true,
      fixedrange: true,
    },
  });
  openOnClick("stack", linkOfPoint(stack));
}

async function drawSteps(stack) {
  const { grid, days } = stack;
  const rows = bandsOf(stack, grid).slice(1, -1);
  byId("steps-note").textContent =
    `The MW ${verbOf(stack)} within each ${grid[1] - grid[0]} EUR/MWh, from ${grid[0]} to ` +
    `${grid.at(-1)}. A large step is a bright line that moves or ends. ` +
    "The orange line is the price, and grey has no curves.";
  const map = {
    type: "heatmap",
    x: datesOf(stack),
    y: grid,
    z: rows.map((band) => days.map(({ curves }) => curves && band.of(curves.mw))),
    text: rows.map(({ name }) => days.map(() => name)),
    // One column has no neighbour to take its width from.
    ...(days.length === 1 && { x: dayAxis(datesOf(stack)).range }),
    zmin: 0,
    zauto: false,
    colorscale: SHADES.map((shade, at) => [at / (SHADES.length - 1), shade]),
    colorbar: { title: { text: "MW" }, thickness: 10, outlinewidth: 0, xpad: isNarrow() ? 2 : 10 },
    hoverongaps: false,
    hovertemplate: "%{x|%a %Y-%m-%d}, %{text} EUR/MWh: %{z:.1f} MW<extra></extra>",
  };
  map.zmax = Math.max(1, ...map.z.map((row) => Math.max(...row)));
  await draw("steps", [map, { ...priceLine(stack, "#ff9440"), hoverinfo: "skip" }], {
    ...margins(20),
    plot_bgcolor: colour("gap"),
    xaxis: { ...dayAxis(datesOf(stack)), showgrid: false },
    yaxis: { range: [grid[0], grid.at(-1)], showgrid: false, zeroline: false },
  });
  openOnClick("steps", linkOfPoint(stack));
}

export function drawStack(stack) {
  const { auction, side, start, end } = stack;
  byId("stack-title").textContent =
    `${auction} ${side} by price band, ${clockTime(start)} to ${clockTime(end)}`;
  byId("stack-note").textContent = note(stack);
  const isEmpty = !withCurves(stack).length;
  byId("stack").hidden = byId("steps-section").hidden = isEmpty;
  if (isEmpty) return Promise.all(["stack", "steps"].map((id) => Plotly.purge(id)));
  return Promise.all([drawBands(stack), drawSteps(stack)]);
}
