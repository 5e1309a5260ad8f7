// A table of what data is lacking, with like gaps in one row and the worst first.

import { element, fillTable } from "./dom.js";
import { addDays, words } from "./format.js";

const FIRST = ["invalid", "partial", "missing"];
const MOST_RUNS = 16;

const rank = ({ status }) => (FIRST.includes(status) ? FIRST.indexOf(status) : FIRST.length);
const grouped = (rows, key) => [...Map.groupBy(rows, (row) => JSON.stringify(key(row))).values()];
const daysOf = (rows) => [...new Set(rows.map(({ day }) => day))];

export const dataName = ({ auction, report }) => `${auction} ${report}`;

/** Each refusal has a reason of its own to act on, so only equal ones are put together. */
const kindOf = ({ status, detail }) => [status, status === "invalid" && detail];

function daysCell(rows, show) {
  const days = daysOf(rows);
  const runs = [];
  for (const day of days) {
    if (runs.at(-1)?.last === addDays(day, -1)) runs.at(-1).last = day;
    else runs.push({ first: day, last: day });
  }
  const one = (day) => element("time", {}, show(day, rows[0].auction));
  const parts = runs
    .slice(-MOST_RUNS)
    .flatMap(({ first, last }) => [", ", one(first), ...(last > first ? [" to ", one(last)] : [])]);
  parts[0] = runs.length > MOST_RUNS ? `${days.length} days, of which the last are ` : "";
  return element("span", {}, ...parts);
}

function reasonOf(rows) {
  const last = rows.findLast(({ detail }) => detail);
  if (!last || rows.every(({ detail }) => detail === last.detail)) return last?.detail;
  return `For example, ${dataName(last)} of ${last.day}: ${last.detail}`;
}

/** `rows` have a day, auction, report, status and detail, by day. `show` makes a day's content. */
export function drawGaps(id, rows, show = (day) => day) {
  const ofData = grouped(rows, (row) => [dataName(row), kindOf(row)]);
  const gaps = grouped(ofData, (group) => [kindOf(group[0]), daysOf(group)])
    .map((groups) => groups.flat())
    .sort((a, b) => rank(a[0]) - rank(b[0]) || b.at(-1).day.localeCompare(a.at(-1).day));
  const wrapped = (title, value) => ({ title, value, isText: true, className: () => "reason" });
  const status = ([gap]) => (gap.status === "invalid" ? "refused" : words(gap.status));
  const columns = [
    wrapped("Days", (gap) => daysCell(gap, show)),
    wrapped("Data", (gap) => [...new Set(gap.map(dataName))].join(", ")),
    { title: "Status", value: status, isText: true },
    wrapped("Reason", reasonOf),
  ];
  fillTable(id, columns, gaps);
}
