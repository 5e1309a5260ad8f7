// The name of a report's range, which says how much of it has prices.

import { addDays, DAY_MILLISECONDS, dayText } from "./format.js";

const MONTH = { month: "long", year: "numeric" };
const DAY = { day: "numeric", month: "long" };

/** As in "1 to 13 June", where the first leaves out what it shares with the last. */
function span(first, last, parts) {
  const [from, to] = [first, last].map((day) => dayText(day, parts).split(" "));
  if (first === last || String(from) === String(to)) return to.join(" ");
  const own = from.findLastIndex((word, at) => word !== to[at]) + 1;
  return `${from.slice(0, own).join(" ")} to ${to.join(" ")}`;
}

function calendarName(first, last) {
  if (!(first.endsWith("-01") && addDays(last, 1).endsWith("-01"))) {
    return first === last ? first : `${first} to ${last}`;
  }
  const isYears = first.endsWith("-01-01") && last.endsWith("-12-31");
  return span(first, last, isYears ? { year: "numeric" } : MONTH);
}

function pricedPart({ first, last, pricedDays, completeDays }, days) {
  if (!pricedDays) return "no prices";
  if (completeDays === (Date.parse(last) - Date.parse(first)) / DAY_MILLISECONDS + 1) {
    const isOneYear = days[0].slice(0, 4) === days.at(-1).slice(0, 4);
    return `only ${span(first, last, isOneYear ? DAY : { ...DAY, ...MONTH })}`;
  }
  const inPart = pricedDays > completeDays ? `, ${pricedDays - completeDays} only in part` : "";
  return `prices on ${pricedDays} of ${days.length} days${inPart}`;
}

export function describe({ figures, stack }) {
  const days = stack.days.map(({ day }) => day);
  const name = calendarName(days[0], days.at(-1));
  const isWhole = figures.completeDays === days.length;
  return { isWhole, name: isWhole ? name : `${name} (${pricedPart(figures, days)})` };
}
