import type { IntervalField, IntervalType } from "../../contracts/value-types";
import { Unfit, wouldRound } from "./unfit";

/** Amounts are counted in this fraction of their unit, so that no float rounds them. */
const FRACTION_DIGITS = 30;
const ONE = 10n ** BigInt(FRACTION_DIGITS);
const MICROSECONDS = {
  second: 1_000_000n,
  minute: 60_000_000n,
  hour: 3_600_000_000n,
  day: 86_400_000_000n,
};

/**
 * PostgreSQL keeps months, days and microseconds apart. Years are apart here, since their fraction
 * is rounded.
 */
type Store = "years" | "months" | "days" | "microseconds";
type Amounts = Record<Store, bigint>;
type Term = [amount: string, unit: string];

const UNITS: [RegExp, Store, bigint][] = [
  [/^(us|usecs?|useconds?|microsecon.*)$/, "microseconds", 1n],
  [/^(ms|msecs?|mseconds?|millisecon.*)$/, "microseconds", 1000n],
  [/^(s|secs?|seconds?)$/, "microseconds", MICROSECONDS.second],
  [/^(m|mins?|minutes?)$/, "microseconds", MICROSECONDS.minute],
  [/^(h|hrs?|hours?)$/, "microseconds", MICROSECONDS.hour],
  [/^(d|days?)$/, "days", 1n],
  [/^(w|weeks?)$/, "days", 7n],
  [/^(mons?|months?)$/, "months", 1n],
  [/^(y|yrs?|years?)$/, "years", 1n],
  [/^(decs?|decades?)$/, "years", 10n],
  [/^(c|cent|century|centuries)$/, "years", 100n],
  [/^(mils?|millennia|millenniums?)$/, "years", 1000n],
];
const AMOUNT = "(?:\\d+(?:\\.\\d*)?|\\.\\d+)";
const PIECE = new RegExp(
  `[\\s,@]*(?:([-+]?) *(?:(\\d+:[\\d:.]*)|(\\d+)-(\\d*)|(${AMOUNT}) *([a-z]*))|ago)`,
  "gy",
);
const ISO_TERM = new RegExp(`(-?${AMOUNT}(?:e[-+]?\\d{1,2})?)([a-z]?)[-:]?`, "gy");

const notAnInterval = (): Unfit =>
  new Unfit("it is not an interval.", "Write it as 1 year 2 months 3 days 04:05:06.");

function piecesOf(text: string, pattern: RegExp): RegExpExecArray[] {
  const pieces = [...text.matchAll(pattern)];
  if (pieces.reduce((length, [piece]) => length + piece.length, 0) !== text.length)
    throw notAnInterval();
  return pieces;
}

function clockTerms(sign: string, clock: string): Term[] {
  const amounts = clock.split(":");
  const units = amounts.length === 2 && clock.includes(".") ? ["m", "s"] : ["h", "m", "s"];
  return amounts.map((amount, place) => [sign + (amount || "0"), units[place] ?? ""]);
}

/**
 * A number without a unit counts days before a time of day, and else the column's smallest unit.
 */
function spelledTerms(text: string, lastField: IntervalField): Term[] {
  const terms: Term[] = [];
  let bareUnit: string = lastField;
  for (const [, sign = "", clock, years, months, amount, unit] of piecesOf(text, PIECE).reverse()) {
    const named = unit && unit !== "ago" ? unit : bareUnit;
    if (clock) terms.push(...clockTerms(sign, clock));
    if (years) terms.push([sign + years, "y"], [sign + (months || "0"), "mon"]);
    if (amount) terms.push([sign + amount, named]);
    if (clock || (amount && named.startsWith("h"))) bareUnit = "day";
  }
  return terms;
}

/** One half of ISO 8601's P1Y2M3DT4H5M6S, P0001-02-03T04:05:06 or P00010203T040506. */
function isoTerms(half: string, units: string[], compact: RegExp): Term[] {
  return piecesOf(half.replace(compact, "$1:$2:$3"), ISO_TERM).map(
    ([, amount = "", letter], place) => {
      const unit = letter === "m" ? units[1] : letter || units[place];
      return [amount, unit ?? ""];
    },
  );
}

function termsOf(text: string, lastField: IntervalField): Term[] {
  if (!text.startsWith("p")) return spelledTerms(text, lastField);
  const [date = "", time = ""] = text.slice(1).split("t");
  return [
    ...isoTerms(date, ["y", "mon", "d"], /^(\d{4})(\d\d)(\d\d(?:\.\d*)?)$/),
    ...isoTerms(time, ["h", "m", "s"], /^(\d\d)(\d\d)(\d\d(?:\.\d*)?)$/),
  ];
}

function scaled(amount: string): bigint {
  const [, sign, whole, fraction = "", exponent = "0"] =
    /^([-+]?)(\d*)\.?(\d*)(?:e(.+))?$/.exec(amount) ?? [];
  if (whole === undefined) throw notAnInterval();
  const length = Math.max(0, whole.length + Number(exponent) + FRACTION_DIGITS);
  const digits = (whole + fraction).padEnd(length, "0");
  if (/[1-9]/.test(digits.slice(length))) throw wouldRound("6 decimals of a second");
  return BigInt(`${sign === "-" ? "-" : ""}0${digits.slice(0, length)}`);
}

/** A fraction of a month becomes days of which it has 30, and a fraction of a day becomes time. */
function amountsOf(terms: Term[]): Amounts {
  const total: Amounts = { years: 0n, months: 0n, days: 0n, microseconds: 0n };
  for (const [amount, unit] of terms) {
    const [, store, factor] = UNITS.find(([pattern]) => pattern.test(unit)) ?? [];
    if (!store || !factor) throw notAnInterval();
    total[store] += scaled(amount) * factor;
  }
  if ((total.years * 12n) % ONE !== 0n) throw wouldRound("a fraction of a year as whole months");
  const days = total.days + (total.months % ONE) * 30n;
  return {
    years: 0n,
    months: (total.years * 12n) / ONE + total.months / ONE,
    days: days / ONE,
    microseconds: total.microseconds + (days % ONE) * MICROSECONDS.day,
  };
}

function keepsAll(
  { months, days, microseconds }: Amounts,
  field: Exclude<IntervalField, "second">,
): boolean {
  if (field === "hour" || field === "minute")
    return microseconds % (MICROSECONDS[field] * ONE) === 0n;
  if (microseconds !== 0n) return false;
  if (field === "day") return true;
  return days === 0n && (field === "month" || months % 12n === 0n);
}

/**
 * COPY takes a missing unit from the column, but a parameter is read before the column is known:
 * "1" would be a second, which a column of years then drops. So the unit is written out.
 */
function withUnits({ lastField, isMinuteToSecond }: IntervalType, text: string): string {
  if (/^p/i.test(text)) return text;
  if (isMinuteToSecond) return text.replace(/(?<![\d:.])\d+:\d+(?![\d:.])/, "0:$&");
  const [, , , , , amount, unit] = piecesOf(text.toLowerCase(), PIECE).at(-1) ?? [];
  const isBare = amount !== undefined && (!unit || unit === "ago");
  return isBare && lastField !== "second" ? text.replace(/(\s*ago)?$/i, ` ${lastField}$1`) : text;
}

export function readInterval(type: IntervalType, written: string): string {
  if (/^[-+]?infinity$/i.test(written)) return written;
  const { lastField, precision } = type;
  const text = withUnits(type, written);
  const terms = termsOf(text.toLowerCase(), lastField);
  if (terms.length === 0) throw notAnInterval();
  const amounts = amountsOf(terms);
  if (lastField !== "second" && !keepsAll(amounts, lastField))
    throw new Unfit(
      `the column drops whatever is written in units smaller than ${lastField}s.`,
      `Write it in whole ${lastField}s, or widen the column.`,
    );
  if (amounts.microseconds % (10n ** BigInt(6 - precision) * ONE) !== 0n)
    throw wouldRound(`${precision || "no"} decimals of a second`);
  return text;
}
