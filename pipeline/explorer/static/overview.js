// The overview: reads the choice, loads its range, and has each part drawn.

import { bind, choice, choose } from "./address.js";
import { get } from "./api.js";
import { showDate } from "./date_fields.js";
import { byId, fillSelect } from "./dom.js";
import { AUCTIONS } from "./format.js";
import { drawCalendar } from "./overview_calendar.js";
import { drawHeatMap, MEASURES } from "./overview_heat_map.js";
import { drawDays, drawMonths } from "./overview_means.js";
import { run } from "./page.js";

async function load() {
  const measure = choice("measure") ?? "price";
  const auction = choice("auction") ?? (measure === "spread" ? "IDA1" : "DAM");
  fillSelect(
    "auction",
    AUCTIONS.map((name) => [name, name]),
    auction,
  );
  fillSelect("measure", Object.entries(MEASURES), measure);
  const [from, to] = [choice("from"), choice("to")];
  if (from) showDate("from", from);
  if (to) showDate("to", to);
  const range = await get("overview", { from, to, auction, measure });
  if (!range.days.length) {
    throw new Error(
      "Nothing is loaded yet. For real prices with no account, run `hupx prices fetch --service " +
        "energy-charts`. For HUPX's files, run `hupx ingest`. This page then fills by itself.",
    );
  }
  return { ...range, auction, measure };
}

function draw(range) {
  showDate("from", range.days[0]);
  showDate("to", range.days.at(-1));
  drawMonths(range);
  drawCalendar(range);
  return Promise.all([drawHeatMap(range), drawDays(range)]);
}

bind("auction", "from", "to");
byId("measure").onchange = ({ target }) => {
  const hasNoSpread = target.value === "spread" && byId("auction").value === "DAM";
  choose({ measure: target.value, auction: hasNoSpread ? "IDA1" : byId("auction").value });
};
run(load, draw);
