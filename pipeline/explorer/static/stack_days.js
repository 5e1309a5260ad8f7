// The Stack page's table of days.

import { element, fillTable } from "./dom.js";
import { euros, megawatts } from "./format.js";
import { bandsOf } from "./stack_bands.js";
import { linkTo } from "./stack_charts.js";

/** Fills the table, and gives its columns and rows. */
export function drawDays(stack) {
  const day = { title: "Day", value: (row) => row.day, isText: true };
  const rest = [
    { title: "Price", value: ({ prices }) => prices?.price, format: euros },
    { title: "Basis", value: ({ prices }) => prices?.basis, isText: true },
    { title: "Hours priced", value: ({ prices }) => prices?.hours ?? 0 },
    { title: "Hours with curves", value: ({ curves }) => curves?.hours ?? 0 },
    ...bandsOf(stack, stack.edges).map((band) => ({
      title: band.name,
      value: ({ curves }) => curves && band.of(curves.mw),
      format: megawatts,
    })),
  ];
  const link = (text) => element("a", { href: linkTo(stack, text) }, text);
  fillTable("days", [{ ...day, format: link }, ...rest], stack.days);
  return { columns: [day, ...rest], rows: stack.days };
}
