// Block orders: their MW by period, and a list that sorts.

import { choice, choose } from "./address.js";
import { colour, drawOverDay } from "./charts.js";
import { whyAbsent } from "./day_absent.js";
import { byId, element, fillTable } from "./dom.js";
import { euros, megawatts } from "./format.js";
import { byQuarter, ofAuction, timeSpan } from "./periods.js";

const SIDES = { demand: ["buy", 1], supply: ["sell", -1] };
const PARTS = {
  offered: ["offered", "band"],
  executed: ["executed", "blue"],
  rejected: ["paradoxically rejected", "orange"],
};

function outcome({ executed, offered, paradox }) {
  const isPartial = offered !== null && executed < offered - 1e-6;
  const fate = executed === 0 ? "rejected" : isPartial ? "partly executed" : "executed";
  if (!paradox || paradox === "no") return fate;
  return paradox === fate ? "paradoxically rejected" : `${fate}, paradoxically ${paradox}`;
}

/** Neighbouring periods are joined, so that a gap shows. */
function hours(day, spans) {
  const joined = [];
  for (const [start, end] of spans ?? []) {
    if (joined.at(-1)?.[1] === start) joined.at(-1)[1] = end;
    else joined.push([start, end]);
  }
  return joined.map((span) => timeSpan(day, ...span)).join(", ") || "no volumes";
}

function columns(day) {
  const amount = (id, title, format) => ({ id, title, value: (block) => block[id], format });
  return [
    amount("number", "Block", String),
    { id: "side", title: "Side", value: ({ side }) => SIDES[side]?.[0], isText: true },
    { id: "type", title: "Type", value: ({ type }) => type, isText: true },
    amount("limit", "Limit", euros),
    amount("average", "Mean price", euros),
    amount("offered", "Offered MWh", megawatts),
    amount("executed", "Executed MWh", megawatts),
    { id: "outcome", title: "Outcome", value: outcome, isText: true },
    { id: "hours", title: "Hours", value: ({ spans }) => hours(day, spans), isText: true },
  ];
}

function drawList(day, blocks) {
  const [all, sort] = [columns(day), choice("sort") ?? "number"];
  const by = all.find(({ id }) => id === sort.replace("-", "")) ?? all[0];
  const direction = sort.startsWith("-") ? -1 : 1;
  const sorted = blocks.toSorted((one, other) => {
    const [a, b] = [by.value(one) ?? null, by.value(other) ?? null];
    if (a === null || b === null) return (a === null) - (b === null);
    return direction * ((a > b) - (a < b));
  });
  const sortable = all.map((column) => {
    const onclick = () => choose({ sort: sort === column.id ? `-${column.id}` : column.id });
    return { ...column, title: element("button", { type: "button", onclick }, column.title) };
  });
  fillTable("blocks", sortable, sorted)[all.indexOf(by)].ariaSort =
    direction > 0 ? "ascending" : "descending";
}

function bars(day, auction, side) {
  const [verb, sign] = SIDES[side];
  const rows = byQuarter(
    day,
    ofAuction(day.blockVolumes, auction).filter((row) => row.side === side),
  );
  return Object.entries(PARTS).map(([part, [name, fill]]) => ({
    type: "bar",
    name,
    meta: side,
    legendgroup: part,
    showlegend: side === "demand",
    y: rows.map((row) => (row?.[part] ? sign * row[part] : null)),
    base: rows.map((row) => (part === "rejected" ? sign * (row?.executed ?? 0) : 0)),
    customdata: rows.map((row) => row?.[part]),
    marker: { color: colour(fill), line: { width: 0 } },
    hovertemplate: `To ${verb}: %{customdata:.1f} MW ${name}<extra></extra>`,
  }));
}

export function drawBlocks({ day, auction, quarter }) {
  const blocks = ofAuction(day.blocks, auction);
  const counts = [...Map.groupBy(blocks, outcome)].map(
    ([name, group]) => `${group.length} ${name}`,
  );
  byId("block-counts").textContent = blocks.length
    ? `${auction}: ${counts.join("; ")}. Purchases point up, and sales down.`
    : whyAbsent(day, auction, "blocks");
  drawList(day, blocks);
  byId("block-volumes").hidden = !ofAuction(day.blockVolumes, auction).length;
  if (byId("block-volumes").hidden) return Plotly.purge("block-volumes");
  const traces = Object.keys(SIDES).flatMap((side) => bars(day, auction, side));
  const layout = {
    barmode: "overlay",
    uirevision: `${auction} ${day.day}`,
    yaxis: { title: { text: "MW" } },
  };
  return drawOverDay("block-volumes", day.quarters, quarter, traces, layout, (period) =>
    choose({ period }),
  );
}
