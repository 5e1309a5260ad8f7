// What all charts share: the colours, the layout, and a time axis that stays readable.

import { isServed } from "./api.js";
import { byId, element } from "./dom.js";
import { DAY_MILLISECONDS, dayText } from "./format.js";

const NARROW_PIXELS = 600;
const TICK_PIXELS = 64;
const FEW_DAYS = 14;
const MOST_DOTS = 100;
const MOST_SPACED_BARS = 45;
const AUCTION_COLOURS = { DAM: "text", IDA1: "blue", IDA2: "orange", IDA3: "purple" };

export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
export const auctionColour = (auction) => colour(AUCTION_COLOURS[auction]);
/** A report's charts have the paper's width in any window. */
export const isNarrow = () =>
  innerWidth < NARROW_PIXELS && document.documentElement.dataset.page !== "report";
export const lineMode = (points) => (points.length > MOST_DOTS ? "lines" : "lines+markers");

/** Left to itself, a single day's bar would be a millisecond wide. */
export const barWidth = (days) => DAY_MILLISECONDS * (days.length > MOST_SPACED_BARS ? 1 : 0.9);

/** An axis of whole days. Left to itself, it would divide a short range into hours, or less. */
export function dayAxis(days) {
  const edge = (day, side) => new Date(Date.parse(day) + (side * DAY_MILLISECONDS) / 2);
  const range = [edge(days[0], -1), edge(days.at(-1), 1)].map((at) =>
    at.toISOString().slice(0, 16),
  );
  const axis = { type: "date", range, hoverformat: "%a %Y-%m-%d" };
  if (days.length > FEW_DAYS) return axis;
  const dtick = DAY_MILLISECONDS * Math.ceil(days.length / (isNarrow() ? 4 : 7));
  return { ...axis, tick0: days[0], dtick, tickformat: "%-d %b\n%Y" };
}

/** Plotly finds a hidden line again by its `uid`, which must be fit for a CSS class. */
function withIds(traces) {
  const counts = new Map();
  return traces.map((trace) => {
    const name = `${trace.name}-${trace.meta}`.replace(/[^a-z0-9]/gi, "_");
    counts.set(name, (counts.get(name) ?? 0) + 1);
    return { uid: `${name}-${counts.get(name)}`, ...trace };
  });
}

/** A zoom lasts until the choice changes, or `uirevision` if given. Hidden lines stay hidden. */
export function draw(id, traces, { xaxis, yaxis, yaxis3, ...rest }) {
  // On a touch screen a swipe has to scroll the page, not zoom the chart.
  const isTouch = isNarrow() || matchMedia("(pointer: coarse)").matches;
  const axis = {
    gridcolor: colour("grid"),
    zerolinecolor: colour("line"),
    automargin: true,
    fixedrange: isTouch,
  };
  const layout = {
    margin: { l: 8, r: 8, t: 8, b: 8 },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    font: { family: "system-ui, sans-serif", size: 12, color: colour("text") },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", uirevision: id },
    uirevision: location.href,
    hoverlabel: { bgcolor: colour("card"), font: { color: colour("text") } },
    dragmode: isTouch ? false : "zoom",
    xaxis: { ...axis, zeroline: false, ...xaxis },
    yaxis: { ...axis, title: { text: "EUR/MWh" }, ...yaxis },
    ...(yaxis3 && { yaxis3: { ...axis, ...yaxis3 } }),
    ...rest,
  };
  const modeBarButtons = [["toImage", "autoScale2d"]];
  const displayModeBar = isTouch ? false : "hover";
  return Plotly.react(id, withIds(traces), layout, {
    responsive: true,
    displaylogo: false,
    displayModeBar,
    modeBarButtons,
  });
}

/** Replaces the chart's listener for that event. */
export function listen(id, event, listener) {
  byId(id).removeAllListeners(event);
  byId(id).on(event, listener);
}

let isFinger = false;
addEventListener("pointerdown", ({ pointerType }) => (isFinger = pointerType !== "mouse"), true);

/**
 * A click opens the day page at the address that `linkOf` gives for the point. A finger cannot
 * hover, so its tap leaves the tooltip in view, and offers that address as a link.
 */
export function openOnClick(id, linkOf) {
  if (!isServed) return;
  listen(id, "plotly_click", ({ points: [point] }) => {
    const href = linkOf(point);
    if (!isFinger) return location.assign(href);
    const day = dayText(point.x.slice(0, 10), { dateStyle: "medium" });
    byId("tapped")?.remove();
    byId(id).after(element("a", { id: "tapped", href }, `Open ${day}`));
  });
}
addEventListener("popstate", () => byId("tapped")?.remove());
addEventListener("proposal", () => byId("tapped")?.remove());

/** In a narrow chart Plotly lends a line's end to the gap beside it, so an end names its time. */
function withTimedEnds(trace) {
  const { type, y, hovertemplate } = trace;
  if (type === "bar") return trace;
  const timed = hovertemplate.replace("<extra>", " at %{x}<extra>");
  const isEnd = (at) => y[at - 1] === null || y[at + 1] === null;
  return { ...trace, hovertemplate: y.map((_, at) => (isEnd(at) ? timed : hovertemplate)) };
}

/** Draws traces over a day's quarter-hours, with one tooltip for all, and marks the chosen one. */
export async function drawOverDay(id, quarters, chosen, traces, layout, onClick) {
  const times = quarters.map(({ time }) => time);
  const tickStep = (count) => {
    const least = (count * TICK_PIXELS) / byId(id).clientWidth;
    return [1, 2, 4, 8, 12, 16].find((step) => step >= least) ?? 24;
  };
  // Invisible, so that a click and a tooltip find their time even where nothing else is drawn.
  const everywhere = {
    type: "bar",
    y: times.map(() => 1),
    yaxis: "y2",
    opacity: 0,
    customdata: quarters.map(({ label }) => label),
    hovertemplate: "Period %{customdata}<extra></extra>",
    showlegend: false,
  };
  const mark = {
    type: "rect",
    x0: chosen - 0.5,
    x1: chosen + 0.5,
    yref: "paper",
    y0: 0,
    y1: 1,
    fillcolor: colour("mark"),
    opacity: 0.35,
    line: { width: 0 },
    layer: "below",
  };
  await draw(
    id,
    [...traces, everywhere].map((trace) => ({ x: times, ...withTimedEnds(trace) })),
    {
      ...layout,
      xaxis: {
        type: "category",
        range: [-0.5, times.length - 0.5],
        tick0: 0,
        dtick: tickStep(times.length),
        tickangle: 0,
        spikecolor: colour("muted"),
        spikethickness: 1,
        ...layout.xaxis,
      },
      yaxis2: { overlaying: "y", visible: false, fixedrange: true },
      bargap: 0,
      hovermode: "x unified",
      hoverdistance: 1, // Any more, and a gap would show the values of its neighbours.
      hoversubplots: "axis",
      shapes: [...(layout.shapes ?? []), mark],
    },
  );
  listen(id, "plotly_click", ({ points }) => onClick(quarters[times.indexOf(points[0].x)].label));
  const fitTicks = () => {
    const { range, dtick } = byId(id).layout.xaxis;
    const step = tickStep(range[1] - range[0]);
    return step !== dtick && Plotly.relayout(id, { "xaxis.dtick": step });
  };
  listen(id, "plotly_relayout", fitTicks);
  await fitTicks();
}
