// Numbers and dates as the page writes them.

export function number(value, mostDigits = 0, leastDigits = 0) {
  const text = value.toLocaleString("en", { maximumFractionDigits: mostDigits, minimumFractionDigits: leastDigits });
  return text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

export const kwh = (value) => `${number(value, value < 100 ? 2 : 0)}\u00a0kWh`;
export const kw = (value) => `${number(value, 2)}\u00a0kW`;
export const kwp = (value) => `${number(value, 2)}\u00a0kWp`;
export const count = (value, noun) => `${number(value, 1)} ${noun}${number(value, 1) === "1" ? "" : "s"}`;

/** A share short of the whole is never rounded up to 100%, nor one above nothing down to 0%. */
export function percent(share, digits = 0) {
  const text = number(100 * share, digits);
  if (share > 1e-9 && text === "0") return "under 1%";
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

/** Formatters of a sum, of one to the cent, of one that a price must be under, and of a price as exactly as it was typed. */
export function moneyIn(symbol) {
  const cents = (value) => (Math.abs(value) < 10 && !Number.isInteger(value) ? 2 : 0);
  const money = (value) => withSymbol(number(value, cents(value), cents(value)), symbol);
  return {
    money,
    moneyRoundedDown: (value) => money(value < 10 ? Math.floor(100 * value + 1e-6) / 100 : Math.floor(value + 1e-6)),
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

/** Such as "November to February" or "June, July and September", from months counted from 1. */
export function monthSpan(months) {
  const name = (month) => monthName(`2001-${String(month).padStart(2, "0")}`, "long");
  const firsts = months.filter((month) => !months.includes(((month + 10) % 12) + 1));
  if (!firsts.length) return "All year";
  if (firsts.length > 1 || months.length === 1) return new Intl.ListFormat("en-GB").format(months.map(name));
  return `${name(firsts[0])} to ${name(((firsts[0] + months.length - 2) % 12) + 1)}`;
}

export function clockTime(hours) {
  const minutes = Math.round(hours * 60);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
