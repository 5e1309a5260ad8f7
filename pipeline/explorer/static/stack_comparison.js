// Two ranges of days: their mean curves laid over each other, and the MW that changed by band.

import { colour, draw } from "./charts.js";
import { byId, fillTable } from "./dom.js";
import { megawatts, signedMegawatts } from "./format.js";
import { bandsOf, curveOf, meanVolumes, sum, withCurves } from "./stack_bands.js";

const rangeText = ({ days }) => `${days[0].day} to ${days.at(-1).day}`;

function describe(name, stack) {
  const count = `${withCurves(stack).length} of ${stack.days.length}`;
  return `${name} is ${rangeText(stack)}, with curves on ${count} days.`;
}

/** Fills the table, and gives its columns and rows. */
export function drawChanges(before, after) {
  const [earlier, later] = [before, after].map(meanVolumes);
  const sentences = [describe("Before", before), describe("After", after)];
  if (!(earlier && later)) sentences.push("Both need curves to be compared.");
  byId("changes-note").textContent = sentences.join(" ");
  const whole = { name: "whole curve", of: sum, className: "total" };
  const rows = earlier && later ? [...bandsOf(after, after.edges).reverse(), whole] : [];
  const columns = [
    { title: "Limit price", value: ({ name }) => name, isText: true },
    { title: "MW before", value: (band) => band.of(earlier), format: megawatts },
    { title: "MW after", value: (band) => band.of(later), format: megawatts },
    {
      title: "Change",
      value: (band) => band.of(later) - band.of(earlier),
      format: signedMegawatts,
    },
  ];
  fillTable("changes", columns, rows);
  return { columns, rows };
}

export function drawMeanCurves(before, after) {
  const lines = [
    ["before", before, { color: colour("muted"), dash: "dash" }],
    ["after", after, { color: colour("blue") }],
  ];
  const traces = lines
    .filter(([, stack]) => withCurves(stack).length)
    .map(([name, stack, line]) => ({
      name,
      x: curveOf(stack, meanVolumes(stack)),
      y: stack.cuts,
      mode: "lines",
      line,
      showlegend: true,
      hovertemplate: "%{x:.1f} MW",
    }));
  byId("means").hidden = !traces.length;
  if (!traces.length) return Plotly.purge("means");
  return draw("means", traces, {
    xaxis: { title: { text: `Mean ${after.side}, MW` }, tickformat: "d" },
    hovermode: "y unified",
  });
}
