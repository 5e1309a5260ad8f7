// The user's choices live in the address, so that reload, Back and links work.

import { bindDate, isEdited } from "./date_fields.js";
import { byId } from "./dom.js";

const DAY_CHOICES = ["day", "from", "to"];
const AUCTION_CHOICES = ["auction", "versus"];
/** A choice that two pages have goes along from one to the other. */
const CHOICES_OF_PAGE = {
  overview: ["from", "to", "auction", "measure"],
  day: ["day", "auction", "period", "versus", "versus_day", "whole", "sort"],
  stack: [
    ...["from", "to", "auction", "side", "hours", "edges"],
    ...["before_from", "before_to", "after_from", "after_to"],
  ],
};

/** The days, auction and time on show. They follow the newest data until something is chosen. */
let shown = {};
/** Typed days that are being tried. They reach the address only if the server takes them. */
let proposal = null;

const choices = () => Object.fromEntries(new URLSearchParams(proposal?.address ?? location.search));

export function choice(name) {
  const value = choices()[name] ?? null;
  return value && AUCTION_CHOICES.includes(name) ? value.toUpperCase() : value;
}

export function query(values) {
  return new URLSearchParams(Object.entries(values).filter(([, value]) => value)).toString();
}

/** The address with these changes. It pins the days, auction and time that are on show. */
export const addressWith = (changes) => `?${query({ ...shown, ...choices(), ...changes })}`;

export const newestAddress = () =>
  addressWith(Object.fromEntries(DAY_CHOICES.map((name) => [name, ""])));

export const lastShownDay = () => shown.day ?? shown.to;

/** Changes some choices, and draws the page again. An empty value removes one. */
export function choose(changes) {
  history.pushState(null, "", addressWith(changes));
  dispatchEvent(new PopStateEvent("popstate"));
}

function propose(changes, outcome) {
  proposal = { address: addressWith(changes), ...outcome };
  dispatchEvent(new Event("proposal"));
}

/** The page has its data, so typed days go into the address. */
export function acceptProposal() {
  const accepted = proposal;
  proposal = null;
  if (!accepted) return;
  if (accepted.address !== location.search) {
    history[accepted.isCorrection ? "replaceState" : "pushState"](null, "", accepted.address);
  }
  accepted.onAccepted();
}

/** Drops typed days, with this message beside their field. False if none were being tried. */
export function refuseProposal(message) {
  const refused = proposal;
  proposal = null;
  refused?.onRefused(message);
  return Boolean(refused);
}

/** Notes what the page's controls show, for the next choice to pin. */
export function noteShown() {
  const fields = [...DAY_CHOICES, "auction", "period"].map(byId).filter(Boolean);
  const shownIn = (field) =>
    isEdited(field) ? (choice(field.id) ?? shown[field.id]) : field.value;
  shown = Object.fromEntries(fields.map((field) => [field.id, shownIn(field)]));
}

/** Each of these inputs sets the choice that has its id as the name. */
export function bind(...ids) {
  for (const field of ids.map(byId)) {
    if (field.type === "date") bindDate(field, propose);
    else {
      field.addEventListener("change", () =>
        choose({ [field.id]: field.type === "checkbox" ? field.checked && "1" : field.value }),
      );
    }
  }
}

/** Keeps this page's choices for as long as the tab is open. */
export function keepChoices() {
  for (const name of CHOICES_OF_PAGE[document.documentElement.dataset.page]) {
    sessionStorage.setItem(name, choice(name) ?? "");
  }
}

export const keptChoices = (page) =>
  Object.fromEntries(CHOICES_OF_PAGE[page].map((name) => [name, sessionStorage.getItem(name)]));

export const dayLink = (values) => `day?${query({ ...keptChoices("day"), ...values })}`;

addEventListener("popstate", () => {
  proposal = null;
});
