// Date fields. A browser reports a new date for each key, so this waits until the date is whole.

import { byId, element } from "./dom.js";

const PAUSE_MILLISECONDS = 900;
const DIGITS_OF_A_DAY = 8;
const NO_DAY = "This is not a whole day of the calendar.";

/** The fields whose text is the user's, and not yet what the page shows. */
const edited = new Set();
const messages = new Map();

export const isEdited = (field) => edited.has(field);

/** Shows a day in a field, unless that would overwrite what is being typed. */
export function showDate(id, day) {
  const field = byId(id);
  if (!edited.has(field) && field.value !== day) field.value = day;
}

const isWhole = ({ value }) => /^[1-9]\d{3}-/.test(value);

function complain(field, text) {
  messages.get(field).textContent = text;
  field.ariaInvalid = text ? "true" : null;
}

function release(field) {
  edited.delete(field);
  complain(field, "");
}

/** The two ends of a range share a group, and are tried together. */
function fieldsWith(field) {
  const group = field.closest(".group");
  return [...messages.keys()].filter((one) => one === field || group?.contains(one));
}

/** `propose` is given the days by their fields' ids, and is to report how they fared. */
export function bindDate(field, propose) {
  let [timer, isTyping, hasEntry, tried, digits] = [undefined, false, false, null, 0];
  const message = element("span", { id: `${field.id}-message`, className: "field-message" });
  message.role = "alert";
  messages.set(field, message);
  (field.closest(".group, label") ?? field).after(message);
  field.setAttribute("aria-describedby", message.id);
  field.max ||= "9999-12-31"; // Otherwise a year takes six digits.

  function submit() {
    clearTimeout(timer);
    if (!edited.has(field) || tried === field.value) return;
    digits = 0;
    const isCleared = !field.value && !field.validity.badInput;
    if (!isWhole(field) && !isCleared) return complain(field, NO_DAY);
    tried = field.value;
    const days = fieldsWith(field)
      .filter((one) => one === field || isWhole(one))
      .map((one) => [one, one.value]);
    propose(Object.fromEntries(days.map(([one, day]) => [one.id, day])), {
      isCorrection: hasEntry,
      onAccepted() {
        hasEntry = isTyping;
        for (const [one, day] of days) if (one.value === day) release(one);
      },
      onRefused: (text) => complain(field, text),
    });
  }

  function noteEdit() {
    clearTimeout(timer);
    edited.add(field);
    tried = null;
    if (!isTyping) submit();
    else if (isWhole(field) || digits >= DIGITS_OF_A_DAY)
      timer = setTimeout(submit, PAUSE_MILLISECONDS);
  }

  field.addEventListener("change", noteEdit);
  field.addEventListener("keydown", ({ key }) => {
    isTyping = true;
    if (key === "Enter") submit();
    else if (/^\d$/.test(key)) {
      digits++;
      noteEdit();
    }
  });
  field.addEventListener("blur", () => {
    submit();
    [isTyping, hasEntry, digits] = [false, false, 0];
  });
  field.addEventListener("pointerdown", () => {
    [isTyping, hasEntry, digits] = [false, false, 0];
  });
  // Another choice, or Back, gives the field back to the page.
  addEventListener("popstate", () => {
    clearTimeout(timer);
    hasEntry = false;
    release(field);
  });
}
