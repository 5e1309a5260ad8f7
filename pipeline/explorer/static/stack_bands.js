// Sums the narrow bands that the server sends: into wider ones, over days, and into a curve.

import { bandName } from "./format.js";

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const withCurves = ({ days }) => days.filter(({ curves }) => curves);

export function clockTime(minutes) {
  const parts = [Math.floor(minutes / 60), minutes % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

/** The bands that some of the stack's cuts make, cheapest first. `of` sums one from a day's MW. */
export function bandsOf({ cuts, side }, edges) {
  const ends = [0, ...edges.map((edge) => cuts.indexOf(edge) + 1), cuts.length + 1];
  return ends.slice(1).map((end, at) => ({
    name: bandName(edges[at - 1] ?? null, edges[at] ?? null, side),
    of: (mw) => sum(mw.slice(ends[at], end)),
  }));
}

function weightedMean(parts, value) {
  const hours = sum(parts.map((part) => part.hours));
  return hours ? sum(parts.map((part) => value(part) * part.hours)) / hours : null;
}

/** Each narrow band's mean over all the time that has curves, or null if none has. */
export function meanVolumes(stack) {
  const curves = withCurves(stack).map((day) => day.curves);
  return curves[0]?.mw.map((_, at) => weightedMean(curves, ({ mw }) => mw[at])) ?? null;
}

/** The MW that are offered up to each cut, or bid from it on. */
export function curveOf({ cuts, side }, mw) {
  return cuts.map((_, at) => sum(side === "supply" ? mw.slice(0, at + 1) : mw.slice(at + 1)));
}
