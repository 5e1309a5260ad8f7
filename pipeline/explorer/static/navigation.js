// What surrounds a served page: links that keep the choices, and notices of newer and overdue data.

import { keptChoices, lastShownDay, newestAddress, query } from "./address.js";
import { byId, element } from "./dom.js";
import { dayText } from "./format.js";

export function drawLinks() {
  for (const link of document.querySelectorAll("nav a")) {
    link.search = query(keptChoices(link.id.replace("-link", "")));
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
