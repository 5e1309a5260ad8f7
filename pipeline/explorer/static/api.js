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
  if (response.ok) return body;
  const error = new Error(body.error ?? `The explorer answered ${response.status}.`);
  throw Object.assign(error, { isWrongChoice: response.status === 400 });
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

/** A file holds its own day, and the day before to compare it with. */
function partOfFile(day) {
  const part = [inFile, inFile.before].find((one) => !day || one.day.day === day);
  if (!part) throw new Error(`This file does not hold ${day}.`);
  return part;
}

export const getDay = (day) => (isServed ? get("day", { day }) : partOfFile(day).day);

/** An auction's unusual stretches, and the sums of the user's scenarios. */
export const getBrief = (auction, day) =>
  isServed ? get("brief", { auction, day }) : inFile.briefs[auction];

/** The demand and supply of the period that holds this quarter-hour, if they are stored. */
export async function getCurves(auction, day, period) {
  const all = isServed
    ? await get("curves", { auction, day, period })
    : partOfFile(day).curves[auction];
  return all?.periods.find(({ labels }) => labels.includes(period));
}
