// Numbers and days as text.

export const AUCTIONS = ["DAM", "IDA1", "IDA2", "IDA3"];
export const DAY_MILLISECONDS = 86_400_000;

const SOURCES = {
  entsoe: "ENTSO-E",
  "energy-charts": "Energy-Charts",
  labs: "HUPX Labs",
  hupx: "a workbook of HUPX's",
  table: "an imported file",
};

const fixed = (value, digits) => value.toFixed(digits).replace(/^-(?=[0.]+$)/, "");
const withSign = (text) => (Number(text) > 0 ? `+${text}` : text);

export const euros = (value) => fixed(value, 2);
export const signedEuros = (value) => withSign(euros(value));
export const megawatts = (value) => fixed(value, 1);
export const signedMegawatts = (value) => withSign(megawatts(value));
export const words = (name) => name.replaceAll("_", " ");
/** The demo writes its prices in HUPX Labs' layout, but they do not come from there. */
export const sourceName = (source) =>
  source === "labs" && document.querySelector("nav .badge")
    ? "the demo's synthetic market"
    : (SOURCES[source] ?? source);
export const basisName = (basis) => (["official", "mixed"].includes(basis) ? basis : "recomputed");

/** A band of prices. The outer ones lack an end. Demand at an edge lies in the band above it. */
export function bandName(low, high, side = "supply") {
  if (low === null) return `${side === "demand" ? "below" : "up to"} ${high}`;
  return high === null ? `${side === "demand" ? "from" : "above"} ${low}` : `${low} to ${high}`;
}

export function dayText(day, parts) {
  return new Date(day).toLocaleDateString("en-GB", { timeZone: "UTC", ...parts });
}

export function addDays(day, count) {
  return new Date(Date.parse(day) + count * DAY_MILLISECONDS).toISOString().slice(0, 10);
}
