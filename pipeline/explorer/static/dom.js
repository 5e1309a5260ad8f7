// Builds elements. Text always goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Runs `redraw`. If that replaces the focused element, its successor gets the focus. */
export function keepingFocus(redraw) {
  const focused = document.activeElement;
  const holder = focused.parentElement?.closest("[id]");
  const alike = () => [...(holder?.querySelectorAll(focused.tagName) ?? [])];
  const place = alike().indexOf(focused);
  const result = redraw();
  if (!focused.isConnected) {
    const same = alike().find(({ href }) => href && href === focused.href);
    (same ?? alike()[place])?.focus({ preventScroll: true });
  }
  return result;
}

/** `options` are pairs of a value and its text. */
export function fillSelect(id, options, chosen) {
  const present = [...byId(id).options].map(({ value, text }) => [value, text]);
  // New options would disturb a list that is open.
  if (String(present) !== String(options)) {
    byId(id).replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  }
  byId(id).value = chosen;
}

/**
 * A column has a `title` and a `value` for each row. It may have a `format` for that value, a
 * `className` for each row, and `isText`. A row may have a `className` too.
 */
export function fillTable(id, columns, rows) {
  const alignment = (column) => (column.isText ? "text" : "");
  const titles = columns.map((c) => element("th", { className: alignment(c) }, c.title));
  const lines = rows.map((row) => {
    const cells = columns.map((column, at) => {
      const className = `${alignment(column)} ${column.className?.(row) ?? ""}`;
      const content = cellContent(column, row);
      // A cell takes no limit on its width, so the row's name has a box of its own.
      return element("td", { className }, at ? content : element("div", {}, content));
    });
    return element("tr", { className: row.className ?? "" }, ...cells);
  });
  byId(id).replaceChildren(
    element("thead", {}, element("tr", {}, ...titles)),
    element("tbody", {}, ...lines),
  );
  byId(id).hidden = rows.length === 0;
  return titles;
}

/** A column that shows one field of each row. */
export const fieldColumn = (title, key, format) => ({ title, value: (row) => row[key], format });

export function cellContent(column, row) {
  const value = column.value(row) ?? null;
  return value === null ? "" : (column.format?.(value) ?? value);
}
