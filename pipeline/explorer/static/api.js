// The data: from the server, or from inside the file that `hupx plot` wrote.

import { query } from "./address.js";

export const inFile = JSON.parse(document.getElementById("data")?.textContent ?? "null");
const KEPT_ANSWERS = 50;
const answers = new Map();

export const isServed = inFile === null;

export async function ask(name, values = {}) {
  const response = await fetch(`api/${name}?${query(values)}`).catch(() => {
    throw new Error("The explorer does not answer. Is `hupx explore` still running?");
  });
  const body = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(body.error ?? `The explorer answered ${response.status}.`);
  return body;
}

/** Like `ask`, but it remembers the answer until new data is loaded. */
export async function get(name, values) {
  const key = `${name}?${query(values)}`;
  if (answers.size > KEPT_ANSWERS) forget();
  const answer = answers.get(key) ?? (await ask(name, values));
  answers.set(key, answer);
  return answer;
}

export const forget = () => answers.clear();

export const getDay = (day) => (isServed ? get("day", { day }) : inFile.day);

/** The demand and supply of the period that holds this quarter-hour, if they are stored. */
export async function getCurves(auction, day, period) {
  const all = isServed ? await get("curves", { auction, day, period }) : inFile.curves[auction];
  return all?.periods.find(({ labels }) => labels.includes(period));
}
