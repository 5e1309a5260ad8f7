// The buttons that copy a table, or download it as CSV.

import { byId, cellContent, element } from "./dom.js";

function asText({ columns, rows }, separator) {
  const lines = [
    columns.map(({ title }) => title),
    ...rows.map((row) => columns.map((column) => cellContent(column, row))),
  ];
  return lines.map((cells) => `${cells.join(separator)}\n`).join("");
}

/** `table` has `columns` and `rows`. The buttons' ids are `copy` and `download`, after `prefix`. */
export function offerTable(prefix, table, fileName) {
  const [copy, download] = [byId(`${prefix}copy`), byId(`${prefix}download`)];
  copy.textContent = "Copy";
  copy.hidden = !(navigator.clipboard && table.rows.length);
  download.hidden = !table.rows.length;
  copy.onclick = async () => {
    await navigator.clipboard.writeText(asText(table, "\t"));
    copy.textContent = "Copied";
  };
  download.onclick = () => {
    const href = `data:text/csv;charset=utf-8,${encodeURIComponent(asText(table, ","))}`;
    element("a", { href, download: fileName }).click();
  };
}
