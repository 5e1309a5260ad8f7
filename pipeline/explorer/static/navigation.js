// What surrounds a served page: links that keep the range, and notices of newer and overdue data.

import { choice, lastShownDay, newestAddress, query } from "./address.js";
import { byId, element } from "./dom.js";
import { dayText } from "./format.js";

const KEPT_CHOICES = ["from", "to", "measure"];

/** A page without one of these controls passes on what was last chosen in this tab. */
export function drawLinks() {
  for (const name of KEPT_CHOICES.filter(byId)) sessionStorage.setItem(name, choice(name) ?? "");
  const [from, to, measure] = KEPT_CHOICES.map((name) => sessionStorage.getItem(name));
  for (const link of document.querySelectorAll("nav a")) {
    const kept = { "day-link": {}, "overview-link": { from, to, measure } }[link.id];
    link.search = query({ ...(kept ?? { from, to }), auction: choice("auction") });
    link.ariaCurrent = link.pathname === location.pathname ? "page" : null;
  }
}

const shortDay = (day) => dayText(day, { dateStyle: "medium" });

function overdueText(overdue) {
  const byDays = Map.groupBy(overdue, ({ first, last }) =>
    first === last ? shortDay(first) : `${shortDay(first)} to ${shortDay(last)}`,
  );
  const parts = [...byDays].map(([days, rows]) => {
    const names = [...Map.groupBy(rows, ({ auction }) => auction)].map(
      ([auction, reports]) => `${auction} ${reports.map(({ report }) => report).join(" and ")}`,
    );
    return `${names.join(", ")} for ${days}`;
  });
  return `Overdue: ${parts.join("; ")}.`;
}

function notice(id, className) {
  if (!byId(id)) byId("message").before(element("p", { id, className, role: "status" }));
  return byId(id);
}

export function drawNotices({ latest, overdue = [] }) {
  const late = notice("overdue", "notice");
  late.hidden = !overdue.length;
  const text = late.hidden ? "" : overdueText(overdue);
  if (late.textContent !== text) late.textContent = text;

  const newer = notice("newer", "");
  if (!newer.firstChild) newer.append("There is newer data. ", element("a", {}));
  newer.hidden = !(latest > lastShownDay());
  if (newer.hidden) return;
  const offer = `${byId("day") ? "Show" : "Show the days up to"} ${shortDay(latest)}`;
  Object.assign(newer.lastChild, { href: newestAddress(), textContent: offer });
}
