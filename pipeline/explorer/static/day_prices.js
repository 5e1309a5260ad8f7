// The four auctions' prices: as tiles, and as lines over the chosen one's usual price.
// Under those, in the same chart so that they share its time axis, are the fundamentals.

import { choose } from "./address.js";
import { auctionColour, colour, drawOverDay } from "./charts.js";
import { byId, element } from "./dom.js";
import { AUCTIONS, basisName, euros } from "./format.js";
import { byQuarter, ofAuction } from "./periods.js";

export function drawSummary(day) {
  const tiles = day.daily
    .filter(({ basis }) => basis)
    .map(({ auction, base, mean, peak, low, high, basis }) =>
      element(
        "div",
        { className: "tile" },
        `${auction} ${base === null ? "mean" : "base"}`,
        element("b", {}, mean === null ? "incomplete" : euros(mean)),
        element("p", {}, `${euros(low)} to ${euros(high)}`),
        element("p", {}, `${peak === null ? "" : `peak ${euros(peak)}, `}${basisName(basis)}`),
      ),
    );
  byId("summary").replaceChildren(...tiles);
  byId("summary").hidden = !tiles.length;
}

/** A value between two gaps has no line, so it gets a dot. */
function withGaps(y) {
  const size = y.map((_, at) => ((y[at - 1] ?? y[at + 1] ?? null) === null ? 6 : 0));
  const mode = size.some((dot, at) => dot && y[at] !== null) ? "lines+markers" : "lines";
  return { y, mode, marker: { size, opacity: 1, line: { width: 0 } } };
}

const hasValues = ({ y }) => y.some((value) => value !== null);

function priceLines(day, auction) {
  const rows = byQuarter(day, ofAuction(day.prices, auction));
  const kinds = ["official", "recomputed"].map((kind) => {
    const y = rows.map((row) =>
      row && (row.basis === "official") === (kind === "official") ? row.price : null,
    );
    return {
      ...withGaps(y),
      name: auction,
      meta: kind,
      legendgroup: auction,
      line: {
        color: auctionColour(auction),
        width: auction === "DAM" ? 2.4 : 1.5,
        dash: kind === "official" ? "solid" : "3px,2px",
        shape: "hvh",
      },
      hovertemplate: `${auction} %{y:.2f} ${kind}<extra></extra>`,
    };
  });
  return kinds.filter(hasValues).map((trace, at) => ({ ...trace, showlegend: at === 0 }));
}

function usualBand(day, auction, usual) {
  const band = {
    y: byQuarter(day, usual).map((row) => row?.price ?? null),
    mode: "lines",
    name: `${auction}, usual`,
    line: { color: colour("band"), width: 10 },
    hovertemplate: `${auction} usually %{y:.2f}<extra></extra>`,
  };
  return [band].filter(hasValues);
}

function fundamentalLines(day) {
  const rows = byQuarter(day, day.fundamentals);
  const line = (key, name, tone) => ({
    ...withGaps(rows.map((row) => row?.[key] ?? null)),
    name,
    yaxis: "y3",
    line: { color: colour(tone), width: 1.5, shape: "hvh" },
    hovertemplate: `${name} %{y:,.0f} MW<extra></extra>`,
  });
  return [
    line("residual", "Forecast residual load", "green"),
    line("position", "Net position (exports +)", "muted"),
  ].filter(hasValues);
}

const TWO_PANELS = {
  xaxis: { anchor: "y3" },
  yaxis: { domain: [0.36, 1] },
  yaxis3: { domain: [0, 0.31], title: { text: "MW" } },
};

const stretchMark = ({ start, length }) => ({
  type: "rect",
  x0: start - 0.5,
  x1: start + length - 0.5,
  yref: "paper",
  y0: 0,
  y1: 1,
  fillcolor: colour("mark"),
  opacity: 0.12,
  line: { width: 0 },
  layer: "below",
});

export function drawPrices({ day, auction, quarter, stretch, usual }) {
  const lines = AUCTIONS.flatMap((name) => priceLines(day, name));
  const traces = [...lines, ...usualBand(day, auction, usual)];
  const shapes = stretch ? [stretchMark(stretch)] : [];
  const below = fundamentalLines(day);
  byId("prices").classList.toggle("large", below.length > 0);
  const panels = { height: byId("prices").clientHeight, ...(below.length ? TWO_PANELS : {}) };
  const layout = { bargap: 0, showlegend: true, shapes, uirevision: day.day, ...panels };
  return drawOverDay("prices", day.quarters, quarter, [...traces, ...below], layout, (period) =>
    choose({ period }),
  );
}
