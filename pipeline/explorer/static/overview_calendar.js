// A calendar of what is loaded, and a list of what is not, with the reasons.

import { dayLink } from "./address.js";
import { byId, element } from "./dom.js";
import { dayText, words } from "./format.js";
import { dataName, drawGaps } from "./gaps.js";

// The worst comes first. Each has a sign, so that colour alone never tells them apart.
const STATES = { refused: "×", missing: "!", partial: "½", loaded: "", "nothing yet": "·" };
const PROBLEMS = { invalid: "refused", missing: "missing", partial: "partial" };

const problemOf = ({ status, report }) =>
  status === "empty" && report === "curves" ? "missing" : PROBLEMS[status];

const asGap = (row) => ({
  ...row,
  report: row.report === "prices" ? "official prices" : row.report,
  status: row.status === "empty" ? "missing" : row.status,
  detail: row.detail ?? "It has not been looked for.",
});

/** A refused first file is both a status and a finding. */
const distinct = (rows) => [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()];

/** A missing report of which no file has ever come is most likely not subscribed to. */
const isUnseen = ({ auction, report, status }, everSeen) =>
  status === "missing" &&
  report !== "prices" &&
  !everSeen.some((seen) => auction.startsWith(seen.market) && seen.report === report);

function stateOf(reports, prices) {
  // Curves give an auction its prices, so there any lack of official ones is only listed.
  const hasCurves = (auction) =>
    reports.some((row) => dataName(row) === `${auction} curves` && row.status === "loaded");
  const isCovered = ({ auction, report, status }) =>
    report === "prices" && status !== "invalid" && hasCurves(auction);
  const problems = reports.filter((row) => !(row.isUnseen || isCovered(row))).map(problemOf);
  const worst = Object.keys(STATES).find((state) => problems.includes(state));
  if (worst) return worst;
  if (reports.some(({ status }) => status === "loaded") || prices?.complete) return "loaded";
  if (prices) return "partial";
  return reports.some(problemOf) ? "missing" : "nothing yet";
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

export function drawCalendar({ days, reports, everSeen, daily, auction }) {
  const rows = distinct(reports).map((row) => ({ ...row, isUnseen: isUnseen(row, everSeen) }));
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

  const unseen = new Set(rows.filter((row) => row.isUnseen).map(dataName));
  byId("unseen").hidden = !unseen.size;
  byId("unseen").textContent =
    `No file has ever come for ${[...unseen].join(", ")}, so the calendar does not mark their ` +
    "lack. If you do not subscribe to them, list the reports that you do in HUPX_REPORTS.";
  drawGaps("problems", rows.filter(problemOf).map(asGap), (day, auction) =>
    element("a", { href: dayLink({ day, auction }) }, day),
  );
}
