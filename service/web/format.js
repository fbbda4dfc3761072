// Numbers and dates as the page writes them.

export function number(value, mostDigits = 0, leastDigits = 0) {
  const text = value.toLocaleString("en", { maximumFractionDigits: mostDigits, minimumFractionDigits: leastDigits });
  return text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

export const kwh = (value) => `${number(value, value < 100 ? 2 : 0)}\u00a0kWh`;
export const kwp = (value) => `${number(value, 2)}\u00a0kWp`;
export const count = (value, noun) => `${number(value, 1)} ${noun}${number(value, 1) === "1" ? "" : "s"}`;

/** A share short of the whole is never rounded up to 100%. */
export function percent(share, digits = 0) {
  const text = number(100 * share, digits);
  return share < 1 && text === "100" ? "over 99%" : `${text}%`;
}

const CURRENCY_REGIONS = {
  $: "US CA AU NZ SG HK MX AR CL CO TW",
  "€": "AT BE BG CY DE EE ES FI FR GR HR IE IT LT LU LV MT NL PT SI SK",
  "£": "GB",
  "¥": "JP CN",
  "₹": "IN",
  kr: "DK NO SE IS",
  CHF: "CH LI",
  zł: "PL",
  Kč: "CZ",
  R: "ZA",
  R$: "BR",
};

/** The symbol for the browser's locale, or none. */
export function localCurrency() {
  const { region } = new Intl.Locale(/^[a-z]{2,3}(-[a-z0-9]{2,4})*/i.exec(navigator.language)?.[0] ?? "en-001").maximize();
  return Object.keys(CURRENCY_REGIONS).find((symbol) => CURRENCY_REGIONS[symbol].split(" ").includes(region)) ?? "";
}

// A line must not break between a minus sign and its sum.
const WORD_JOINER = "\u2060";

function withSymbol(text, symbol) {
  if (!symbol) return text;
  return /^[a-z]/.test(symbol) || ["CHF", "Kč"].includes(symbol)
    ? `${text}\u00a0${symbol}`
    : text.replace(/^−?/, (sign) => (sign && sign + WORD_JOINER) + symbol);
}

/** Formatters of a sum, of one to the cent, and of a price as exactly as it was typed. */
export function moneyIn(symbol) {
  const cents = (value) => (Math.abs(value) < 10 && !Number.isInteger(value) ? 2 : 0);
  return {
    money: (value) => withSymbol(number(value, cents(value), cents(value)), symbol),
    cents: (value) => withSymbol(number(value, 2, 2), symbol),
    price: (value) => withSymbol(number(value, 6, Number.isInteger(value) ? 0 : 2), symbol),
  };
}

/** The date as the stamp has it, whatever zone the visitor is in. */
export function day(stamp) {
  return new Date(stamp.slice(0, 10)).toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" });
}

export const monthName = (month, style = "short") =>
  new Date(`${month}-01`).toLocaleDateString("en-GB", { month: style, timeZone: "UTC" });

export function clockTime(hours) {
  const minutes = Math.round(hours * 60);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
