// The numbers beside the curves: what changed against another period, and the sensitivities.

import { whyNoCurves } from "./day_absent.js";
import { byId, fillTable } from "./dom.js";
import { bandName, euros, signedEuros, signedMegawatts } from "./format.js";
import { rowAt } from "./periods.js";

const hasValidCurves = (view) => Boolean(view.curves) && !whyNoCurves(view);

function describe(view, other) {
  if (!other) return "Lay another auction or day over the curves, to see which volumes changed.";
  const name = `${other.auction} of ${other.day.day}`;
  const [ours, theirs] = [view, other].map(({ day, auction, quarter }) =>
    rowAt(day.prices, auction, quarter),
  );
  const move =
    ours && theirs
      ? `The price is ${signedEuros(ours.price - theirs.price)} against the ${name} (${euros(theirs.price)}). `
      : "";
  const lacks = [...new Set([view, other].map(whyNoCurves))].filter(Boolean);
  if (lacks.length) return `${move}The curves cannot be compared. ${lacks.join(" ")}`;
  return `${move}Executed blocks and the net position are in the lowest supply and the highest demand. A bid at the edge of a band counts in the band above it, and an offer in the band below.`;
}

function drawBands(view, other) {
  const isComparable = other && hasValidCurves(view) && hasValidCurves(other);
  const bands = isComparable
    ? view.curves.bands.map((ours, at) => ({ ours, theirs: other.curves.bands[at] })).reverse()
    : [];
  const change = (side) => ({
    title: `${side === "supply" ? "Supply" : "Demand"}, ± MW`,
    value: ({ ours, theirs }) => ours[side] - theirs[side],
    format: signedMegawatts,
  });
  const value = ({ ours }) => bandName(ours.low, ours.high);
  const name = { title: "Limit price", value, isText: true };
  fillTable("bands", [name, change("supply"), change("demand")], bands);
}

function drawSensitivities({ day, auction, quarter }) {
  const { shifts = [], changes = [] } = rowAt(day.sensitivities, auction, quarter) ?? {};
  const columns = shifts
    .filter((mw) => mw > 0)
    .map((mw) => ({
      title: `${mw} MW`,
      value: ({ sign }) => changes[shifts.indexOf(sign * mw)],
      format: signedEuros,
    }));
  const rows = [
    { name: "Demand", sign: 1 },
    { name: "Supply", sign: -1 },
  ];
  const side = { title: "", value: ({ name }) => name, isText: true };
  const isKnown = changes.some((change) => change !== null);
  fillTable("sensitivity", [side, ...columns], isKnown ? rows : []);
  byId("sensitivity-part").hidden = !isKnown;
}

export function drawComparison(view, other) {
  byId("comparison").textContent = describe(view, other);
  drawBands(view, other);
  drawSensitivities(view);
}
