// A calendar of what is loaded, and a list of what is not, with the reasons.

import { dayLink } from "./address.js";
import { byId, element, fillTable } from "./dom.js";
import { dayText, words } from "./format.js";

// The worst comes first. Each has a sign, so that colour alone never tells them apart.
const STATES = { refused: "×", missing: "!", partial: "½", loaded: "", "nothing yet": "·" };
const PROBLEMS = { invalid: "refused", missing: "missing", partial: "partial" };
const MOST_LISTED = 200;

const problemOf = ({ status, report }) =>
  status === "empty" && report === "curves" ? "missing" : PROBLEMS[status];

const reasonOf = ({ report, status, detail }) =>
  report === "prices"
    ? `Official prices are ${status}: ${detail}`
    : (detail ?? "It has not been looked for.");

/** A refused first file is both a status and a finding. */
const distinct = (rows) => [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()];

function stateOf(reports, prices) {
  // Curves give a day its prices, so there the lack of official ones is only listed.
  const hasCurves = reports.some(
    ({ report, status }) => report === "curves" && status === "loaded",
  );
  const problems = reports
    .filter(({ report, status }) => !(hasCurves && report === "prices" && status === "missing"))
    .map(problemOf);
  const worst = Object.keys(STATES).find((state) => problems.includes(state));
  if (worst) return worst;
  if (reports.some(({ status }) => status === "loaded") || prices?.complete) return "loaded";
  return prices ? "partial" : "nothing yet";
}

function dateCell(day, reports, prices, auction) {
  const state = stateOf(reports, prices);
  const reasons = reports
    .filter(({ status }) => status !== "loaded")
    .map((row) => `${row.auction} ${row.report}: ${words(row.status)}. ${row.detail ?? ""}`);
  const properties = {
    className: `date ${state}`,
    href: dayLink({ day, auction }),
    title: [`${day}: ${state}`, ...reasons].join("\n"),
  };
  const cell = element("a", properties, `${Number(day.slice(8))}${STATES[state]}`);
  cell.style.gridColumn = new Date(day).getUTCDay() || 7;
  return cell;
}

export function drawCalendar({ days, reports, daily, auction }) {
  const rows = distinct(reports);
  const byDay = Map.groupBy(rows, ({ day }) => day);
  const prices = new Map(daily.map((row) => [row.day, row]));
  const months = [...Map.groupBy(days, (day) => day.slice(0, 7)).values()].map((ofMonth) => {
    const cells = ofMonth.map((day) =>
      dateCell(day, byDay.get(day) ?? [], prices.get(day), auction),
    );
    const weekdays = [..."MTWTFSS"].map((letter) => element("span", {}, letter));
    const title = element("h3", {}, dayText(ofMonth[0], { month: "long", year: "numeric" }));
    return element("div", {}, title, element("div", { className: "month" }, ...weekdays, ...cells));
  });
  byId("calendar").replaceChildren(...months);
  byId("legend").replaceChildren(
    ...Object.entries(STATES).map(([state, sign]) =>
      element("span", { className: `date ${state}` }, `${sign} ${state}`),
    ),
  );

  const text = (title, value) => ({ title, value, isText: true });
  const problems = rows.filter(problemOf).reverse();
  const columns = [
    text("Day", ({ day, auction }) => element("a", { href: dayLink({ day, auction }) }, day)),
    text("Report", (row) => `${row.auction} ${row.report}`),
    text("Status", problemOf),
    text(
      problems.length > MOST_LISTED
        ? `Reason (the last ${MOST_LISTED} of ${problems.length})`
        : "Reason",
      reasonOf,
    ),
  ];
  columns.at(-1).className = () => "reason";
  fillTable("problems", columns, problems.slice(0, MOST_LISTED));
}
