// The Stack page: reads the choice, loads its ranges, and has each part drawn.

import { bind, choice, choose } from "./address.js";
import { get } from "./api.js";
import { showDate } from "./date_fields.js";
import { byId, fillSelect } from "./dom.js";
import { AUCTIONS, addDays } from "./format.js";
import { run } from "./page.js";
import { clockTime } from "./stack_bands.js";
import { drawStack } from "./stack_charts.js";
import { drawChanges, drawMeanCurves } from "./stack_comparison.js";
import { drawDays } from "./stack_days.js";
import { offerTable } from "./table_export.js";

const DAY_MINUTES = 24 * 60;
const MINUTES = Array.from({ length: 97 }, (_, quarter) => quarter * 15);

const pairs = (names) => names.map((name) => [name, name]);

function getStack(from, to) {
  const names = ["auction", "side", "hours", "edges"];
  return get("stack", { from, to, ...Object.fromEntries(names.map((n) => [n, choice(n)])) });
}

/** One of the two compared ranges. Unless chosen, it is these `usual` days. */
function loadCompared(stack, name, usual) {
  const from = choice(`${name}_from`) ?? usual[0];
  const to = choice(`${name}_to`) ?? usual.at(-1);
  const days = stack.days.filter(({ day }) => from <= day && day <= to);
  const isWithin = days[0]?.day === from && days.at(-1).day === to;
  return isWithin ? { ...stack, days } : getStack(from, to);
}

const times = (minutes) => minutes.map((minute) => [minute, clockTime(minute)]);

function showSpan({ start, end }) {
  const chooseSpan = (from, to) => choose({ hours: `${clockTime(from)}-${clockTime(to)}` });
  fillSelect("start", times(MINUTES.slice(0, -1)), start);
  fillSelect("end", times(MINUTES.filter((minute) => minute > start)), end);
  byId("start").onchange = ({ target }) => {
    const chosen = Number(target.value);
    chooseSpan(chosen, Math.min(chosen + end - start, DAY_MINUTES));
  };
  byId("end").onchange = ({ target }) => chooseSpan(start, Number(target.value));
}

/** New data leaves the edges that are being typed as they are. */
function showEdges(text) {
  const field = byId("edges");
  if (field.defaultValue !== text || !field.value) field.value = field.defaultValue = text;
}

async function load() {
  fillSelect("auction", pairs(AUCTIONS), choice("auction") ?? "DAM");
  fillSelect("side", pairs(["supply", "demand"]), choice("side") ?? "supply");
  for (const end of ["from", "to"].filter(choice)) showDate(end, choice(end));
  if (choice("edges")) showEdges(choice("edges"));
  const stack = await getStack(choice("from"), choice("to"));
  if (!stack.days.length) {
    throw new Error(
      `No curves of the ${stack.auction} are loaded. This page needs HUPX's files, which ` +
        "`hupx ingest` loads. It then fills by itself.",
    );
  }
  const days = stack.days.map(({ day }) => day);
  const half = Math.floor(days.length / 2);
  const [before, after] = await Promise.all([
    loadCompared(stack, "before", half ? days.slice(0, half) : [addDays(days[0], -1)]),
    loadCompared(stack, "after", days.slice(half)),
  ]);
  return { stack, before, after };
}

function draw({ stack, before, after }) {
  for (const [prefix, { days }] of Object.entries({ "": stack, before_: before, after_: after })) {
    showDate(`${prefix}from`, days[0].day);
    showDate(`${prefix}to`, days.at(-1).day);
  }
  showSpan(stack);
  showEdges(choice("edges") ?? stack.edges.join(", "));
  const span = [stack.start, stack.end].map((time) => clockTime(time).replace(":", "")).join("-");
  const name = `hupx-${stack.auction}-${stack.side}-${span}`;
  offerTable("days-", drawDays(stack), `${name}-days.csv`);
  offerTable("changes-", drawChanges(before, after), `${name}-changes.csv`);
  return Promise.all([drawStack(stack), drawMeanCurves(before, after)]);
}

bind("from", "to", "before_from", "before_to", "after_from", "after_to");
bind("auction", "side", "edges");
showSpan({ start: 0, end: DAY_MINUTES }); // So that a wrong address can be mended.
run(load, draw);
