// One period's curves, with the crossing, the official price and the plausible range.

import { choice } from "./address.js";
import { colour, draw, isNarrow } from "./charts.js";
import { volumeAbove } from "./curve.js";
import { whyNoCurves } from "./day_absent.js";
import { byId } from "./dom.js";
import { euros, megawatts, sourceName } from "./format.js";
import { rowAt, timeSpan } from "./periods.js";

const SIDES = { demand: "blue", supply: "orange" };
const EUROS_AROUND = 60;

function describeCurves(view, clearing) {
  const lack = whyNoCurves(view);
  if (lack) return lack;
  if (clearing.status === "no_trade") return "The curves give no price, since nothing is traded.";
  const at = `${euros(clearing.price)} EUR/MWh and ${megawatts(clearing.volume)} MW`;
  const curtailed = Object.keys(SIDES).find((side) => clearing.status === `${side}_curtailed`);
  return curtailed
    ? `The curves do not meet, so ${curtailed} is curtailed at ${at}.`
    : `The curves cross at ${at}, plausibly ${euros(clearing.low)} to ${euros(clearing.high)}.`;
}

const describePrice = (price) =>
  price?.basis === "official"
    ? `Official price ${euros(price.price)} EUR/MWh, from ${sourceName(price.source)}. `
    : "";

function sideLines(curves, suffix, line) {
  const sides = Object.keys(SIDES).filter((side) => curves?.[side].prices.length);
  return sides.map((side) => ({
    name: side + suffix,
    showlegend: !(suffix && isNarrow()),
    x: curves[side].volumes,
    y: curves[side].prices,
    mode: "lines",
    line: { color: colour(SIDES[side]), ...line },
    hovertemplate: "%{x:.1f} MW at %{y:.2f}<extra></extra>",
  }));
}

/** Close to the prices that matter, unless the whole curves are asked for. */
function ranges(prices, lines) {
  if (choice("whole") || !prices.length || !lines.length) return [undefined, undefined];
  const y = [Math.min(...prices) - EUROS_AROUND, Math.max(...prices) + EUROS_AROUND];
  const volumes = lines.flatMap((line) =>
    y.map((price) => volumeAbove({ prices: line.y, volumes: line.x }, price)),
  );
  const [low, high] = [Math.min(...volumes), Math.max(...volumes)];
  const room = Math.max((high - low) * 0.08, 5);
  return [[low - room, high + room], y];
}

export function drawCurves(view, other) {
  const { day, auction, quarter, curves } = view;
  const [clearing, price] = [day.clearings, day.prices].map((rows) =>
    rowAt(rows, auction, quarter),
  );
  const { start, length } = clearing ?? price ?? { start: quarter, length: 1 };
  byId("curves-title").textContent = `${auction} curves, ${timeSpan(day, start, start + length)}`;
  byId("crossing").textContent = describePrice(price) + describeCurves(view, clearing);

  const lines = [
    ...sideLines(curves, "", { width: 2.2 }),
    ...sideLines(other?.curves, ", compared", { width: 1.4, dash: "dash" }),
  ];
  const [traces, shapes] = [[...lines], []];
  const across = { xref: "paper", x0: 0, x1: 1, showlegend: true };
  if (clearing && clearing.price !== null) {
    traces.push({
      name: "crossing",
      x: [clearing.volume],
      y: [clearing.price],
      mode: "markers",
      marker: { color: colour("text"), size: 9 },
      hovertemplate: "%{x:.1f} MW at %{y:.2f}<extra></extra>",
    });
    shapes.push({
      ...across,
      name: "plausible",
      type: "rect",
      y0: clearing.low,
      y1: clearing.high,
      fillcolor: colour("band"),
      line: { width: 0 },
      layer: "below",
    });
  }
  if (price?.basis === "official") {
    shapes.push({
      ...across,
      name: "official",
      type: "line",
      y0: price.price,
      y1: price.price,
      line: { color: colour("text"), width: 1, dash: "dot" },
    });
  }
  const otherClearing = other && rowAt(other.day.clearings, other.auction, other.quarter);
  const prices = [clearing, price, otherClearing]
    .map((row) => row?.price ?? null)
    .filter((one) => one !== null);
  const [x, y] = ranges(prices, lines);
  byId("curves").hidden = !lines.length;
  if (!lines.length) return Plotly.purge("curves");
  return draw("curves", traces, {
    xaxis: { title: { text: "MW" }, range: x },
    yaxis: { range: y },
    shapes,
  });
}
