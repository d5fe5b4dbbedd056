import type { Field, Typed } from "../types";
import type { NumberFormat } from "./number-formats";
import type { Workbook } from "./workbook";
import { unescaped } from "./xml";

/** A cell as the sheet's XML has it. */
export interface StoredCell {
  type: string;
  format: NumberFormat;
  value: string | undefined;
  inlineText: string | undefined;
  formula: string | undefined;
}

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
/** A spreadsheet shows 15 digits. Any more are the float's noise. */
const DIGITS = 15;
const NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
/**
 * The day 1970-01-01 in each calendar. The 1900 calendar counts a 29 February that never was, as
 * its day 60.
 */
const UNIX_DAY = { from1900: 25_569, from1904: 24_107 };
const FALSE_LEAP_DAY = 60;
/**
 * A count of days up to this, shown as a time of day, is a sum of hours. Above it, it is a date.
 */
const LONGEST_DURATION = 366;
const BOOLEANS = new Map(Object.entries({ 0: "false", 1: "true", false: "false", true: "true" }));

const unreadable = (text: string, problem: string): Field => ({
  type: "unreadable",
  text,
  problem,
});

const isoOf = (milliseconds: number): string =>
  new Date(milliseconds).toISOString().replace(/(\.000)?Z$/, "");

function durationText(days: number): string {
  const milliseconds = Math.round(Math.abs(days) * DAY_MS);
  const hours = String(Math.floor(milliseconds / HOUR_MS)).padStart(2, "0");
  return `${days < 0 ? "-" : ""}${hours}${isoOf(milliseconds % HOUR_MS).slice("1970-01-01T00".length)}`;
}

function momentField(instant: number): Field {
  return {
    type: "date",
    text: isoOf(instant)
      .replace(/T00:00:00$/, "")
      .replace("T", " "),
  };
}

function dateField(stored: string, startsIn1904: boolean): Field {
  const milliseconds = Math.round(Number(stored) * DAY_MS);
  const day = Math.floor(milliseconds / DAY_MS);
  if (!startsIn1904 && day === FALSE_LEAP_DAY)
    return unreadable(stored, "shows 29 February 1900, a day that never was");
  // Programs disagree about the days before the 1900 calendar's first.
  if (!startsIn1904 && day < 1)
    return unreadable(stored, `is shown as a date, but ${stored} is before 1900`);
  const unixDay = startsIn1904
    ? UNIX_DAY.from1904
    : UNIX_DAY.from1900 - Number(day < FALSE_LEAP_DAY);
  const instant = milliseconds - unixDay * DAY_MS;
  const year = new Date(instant).getUTCFullYear();
  if (!(year >= 1 && year <= 9999))
    return unreadable(stored, `is shown as a date, but ${stored} is beyond the calendar`);
  return momentField(instant);
}

/** A date or a time is a count of days that is only shown as one. */
function isDuration(days: number, { kind }: NumberFormat, startsIn1904: boolean): boolean {
  if (kind === "time") return days <= LONGEST_DURATION;
  return kind === "duration" || (kind === "date" && days > 0 && days < 1 && !startsIn1904);
}

function numberField(stored: string, format: NumberFormat, startsIn1904: boolean): Field {
  const value = Number(stored);
  if (!NUMBER.test(stored) || !Number.isFinite(value))
    return unreadable(stored, `is marked as a number, but holds "${stored.slice(0, 40)}"`);
  if (isDuration(value, format, startsIn1904) && Math.abs(value) < 1e7) return durationText(value);
  if (["date", "time", "duration"].includes(format.kind)) return dateField(stored, startsIn1904);
  // Digits alone are the writer's own, and may be more than a float holds.
  const isDigits = /^-?\d+$/.test(stored);
  const shown = isDigits ? stored : String(Number(value.toPrecision(DIGITS)));
  const text =
    format.kind === "padded" && /^\d+$/.test(shown) ? shown.padStart(format.digits, "0") : shown;
  const field: Typed = { type: "number", text };
  if (Number(shown) !== value) field.double = String(value);
  if (Math.abs(value) >= 10 ** DIGITS && (!isDigits || stored.endsWith("0")))
    field.isRounded = true;
  return field;
}

/** Strict workbooks write dates in ISO 8601, with the noise of a float in their seconds. */
function isoField(stored: string, { kind }: NumberFormat): Field {
  const [, day, hours, minutes, seconds = "0"] =
    /^(\d{4}-\d\d-\d\d)?T?(?:(\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?)?$/.exec(stored) ?? [];
  if (hours === undefined) return { type: "date", text: stored };
  const time = Math.round((Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000);
  if (day === undefined || (kind === "time" && day < "1900")) return durationText(time / DAY_MS);
  const midnight = Date.parse(day);
  return Number.isNaN(midnight) ? { type: "date", text: stored } : momentField(midnight + time);
}

function isUncalculated({ type, value, inlineText }: StoredCell, book: Workbook): boolean {
  if (inlineText !== undefined) return false;
  if (type === "str") return value === undefined;
  // Libraries that cannot calculate write a 0 for each result.
  return !value || (book.awaitsCalculation && type === "n" && value === "0");
}

function storedField(type: string, stored: string, format: NumberFormat, book: Workbook): Field {
  switch (type) {
    case "n":
      return numberField(stored, format, book.startsIn1904);
    case "d":
      return isoField(stored, format);
    case "e":
      return unreadable(stored, `shows the error "${stored}"`);
    case "s": {
      const text = book.strings[Number(stored)];
      return text === undefined
        ? unreadable(stored, "refers to a text that the workbook lacks")
        : text || null;
    }
    case "b": {
      const text = BOOLEANS.get(stored.toLowerCase());
      return text
        ? { type: "boolean", text }
        : unreadable(stored, "is marked as true or false, but is neither");
    }
    default:
      return unreadable(stored, `has the unknown type "${type}"`);
  }
}

export function fieldOf(cell: StoredCell, book: Workbook): Field {
  const { type, value = "", inlineText, formula } = cell;
  if (formula !== undefined && isUncalculated(cell, book))
    return unreadable(`=${formula}`, "has a formula that was never calculated");
  // Some writers put a value beside an inline string. A spreadsheet shows the string.
  if (inlineText !== undefined && (type === "inlineStr" || !value)) return inlineText || null;
  if (type === "str" || type === "inlineStr") return unescaped(value) || null;
  return value.trim() ? storedField(type, value.trim(), cell.format, book) : null;
}
