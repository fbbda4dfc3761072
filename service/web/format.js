// Numbers and dates as the page writes them.

export function number(value, mostDigits = 0, leastDigits = 0) {
  const text = value.toLocaleString("en", { maximumFractionDigits: mostDigits, minimumFractionDigits: leastDigits });
  return text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

export const kwh = (value) => `${number(value, value < 100 ? 2 : 0)}\u00a0kWh`;
export const count = (value, noun) => `${number(value, 1)} ${noun}${number(value, 1) === "1" ? "" : "s"}`;

/** A share short of the whole is never rounded up to 100%. */
export function percent(share, digits = 0) {
  const text = number(100 * share, digits);
  return share < 1 && text === "100" ? "over 99%" : `${text}%`;
}

function withSymbol(text, symbol) {
  if (!symbol) return text;
  return /^[a-z]/.test(symbol) || symbol === "CHF"
    ? `${text}\u00a0${symbol}`
    : text.replace(/^−?/, (sign) => sign + symbol);
}

/** Formatters of a sum, and of a price as exactly as it was typed. */
export function moneyIn(symbol) {
  const cents = (value) => (Math.abs(value) < 10 && !Number.isInteger(value) ? 2 : 0);
  return {
    money: (value) => withSymbol(number(value, cents(value), cents(value)), symbol),
    price: (value) => withSymbol(number(value, 6, Number.isInteger(value) ? 0 : 2), symbol),
  };
}

/** The date as the stamp has it, whatever zone the visitor is in. */
export function day(stamp) {
  return new Date(stamp.slice(0, 10)).toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" });
}

export function clockTime(hours) {
  const minutes = Math.round(hours * 60);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

export const listed = (items) => new Intl.ListFormat("en-GB").format(items);
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => capitalised(text.trim()) + (/[.?!]$/.test(text.trim()) ? "" : ".");
