// Says what the day lacks or has in doubt, and why.

import { byId, element } from "./dom.js";
import { sourceName, words } from "./format.js";
import { ofAuction, rowAt } from "./periods.js";

const STATUSES = {
  partial: "only partly loaded",
  invalid: "the file was refused",
  empty: "HUPX's file has none",
  not_due: "not due yet",
  waiting: "due, but not here yet",
  cancelled: "the auction was cancelled",
};

/** A file of prices is refused a day at a time. */
const statusText = ({ report, status }) =>
  report === "prices" && status === "invalid" ? "refused" : (STATUSES[status] ?? words(status));
const nameOf = ({ auction, report }) =>
  `${auction} ${report === "prices" ? "official prices" : report}`;

/** Why the day has none of an auction's curves or blocks. */
export function whyAbsent(day, auction, report) {
  if (!(auction in day.firstQuarters)) return `The ${auction} did not exist yet on ${day.day}.`;
  const row = ofAuction(day.coverage, auction).find((one) => one.report === report);
  const reason = row ? `: ${statusText(row)}` : "";
  return `No ${auction} ${report} are loaded for ${day.day}${reason}.`;
}

/** Why this time has no valid curves, or null if it has them. */
export function whyNoCurves({ day, auction, quarter }) {
  if (quarter < 0) return `This time does not exist on ${day.day}, when the clocks go forward.`;
  const first = day.firstQuarters[auction];
  if (quarter < first) return `The ${auction} trades only from ${day.quarters[first].time} on.`;
  if (!ofAuction(day.clearings, auction).length) return whyAbsent(day, auction, "curves");
  const clearing = rowAt(day.clearings, auction, quarter);
  const file = `HUPX's ${auction} file for ${day.day}`;
  if (!clearing) return `${file} has no curves for this time.`;
  return clearing.status === "invalid_curve"
    ? `In ${file}, a curve of this time is absent or slopes the wrong way.`
    : null;
}

function findingText(day, { auction, report, check, detail }) {
  const stored = {
    curves: day.clearings,
    blocks: day.blocks,
    prices: day.prices.filter(({ basis }) => basis === "official"),
  };
  const hasEarlier = ofAuction(stored[report], auction).length > 0;
  const fate = { valid_file: "was refused", loaded_file: "could not be loaded" }[check];
  if (fate && hasEarlier) return `a newer file ${fate}, so the earlier one is shown. ${detail}`;
  if (fate) return `the file ${fate}. ${detail}`;
  if (hasEarlier && detail.startsWith("left out")) {
    return `the earlier ones are shown, since newer ones were ${detail}`;
  }
  return check === "sources_agree" ? detail.replace(/\S+$/, sourceName) : detail;
}

/** One line for each of these texts, which names all the reports that it holds for. */
function sharedLines(rows, textOf) {
  return [...Map.groupBy(rows, textOf)].map(
    ([text, alike]) => `${alike.map(nameOf).join(", ")}: ${text}`,
  );
}

/** Findings of one kind take one line, which opens to show them all. */
function foldedLine(day, alike) {
  const texts = alike.map((finding) => findingText(day, finding));
  const gist =
    alike[0].check === "official_price"
      ? `they do not fit the official price in ${alike.length} periods`
      : `${texts[0]} (and ${alike.length - 1} more of this kind)`;
  const summary = element("summary", {}, `${nameOf(alike[0])}: ${gist}`);
  return element("details", {}, summary, ...texts.map((text) => element("p", {}, text)));
}

export function drawAbsent(day) {
  const absent = day.coverage.filter(
    ({ report, status }) => status !== "loaded" && !(status === "empty" && report === "blocks"),
  );
  const isTold = (finding) =>
    absent.some((row) => nameOf(row) === nameOf(finding) && row.detail === finding.detail);
  const untold = day.findings.filter((finding) => !isTold(finding));
  const kinds = [...Map.groupBy(untold, (one) => `${nameOf(one)} ${one.check}`).values()];
  const lines = [
    ...(day.prices.length ? [] : ["This day has no prices."]),
    ...sharedLines(absent, (row) => [statusText(row), row.detail].filter(Boolean).join(". ")),
    ...sharedLines(kinds.filter(({ length }) => length === 1).flat(), (one) =>
      findingText(day, one),
    ),
    ...kinds.filter(({ length }) => length > 1).map((alike) => foldedLine(day, alike)),
  ];
  byId("absent").replaceChildren(...lines.map((line) => element("li", {}, line)));
  byId("absent-section").hidden = !lines.length;
}
