import type { Cell } from "../../databases/table-types";
import type { ImportColumn } from "../../databases/transfer-types";
import { holdsFreeText, unguard } from "../formula-guard";
import { readDate } from "./dates";
import { membersOf } from "./json";
import { decimalsOf, readNumber } from "./numbers";
import { type Conventions, isDate, isNumber } from "./spellings";
import { type Field, type ImportOptions, type Reader, textOf } from "./types";

/** A value that cannot be stored as it is. */
export class Unfit extends Error {
  constructor(
    problem: string,
    readonly fix = "Correct the value.",
  ) {
    super(problem);
  }
}

type Convert = (text: string, field: Field) => Cell;

const SPELLED_NULL = /^(null|\\n)?$/i;
export const BOOLEANS = new Map(
  Object.entries({
    wahr: "t",
    falsch: "f",
    ja: "t",
    nein: "f",
    vrai: "t",
    faux: "f",
    oui: "t",
    non: "f",
    verdadero: "t",
    falso: "f",
  }),
);
const ZONE = /\d:\d\d(?::\d\d)?(?:\.\d+)? ?(?:[ap]m ?)?(?![ap]m|BC)([-+]\d.*|[a-z][\w/+-]*)$/i;
/** A spreadsheet's number has only this many digits of its own. */
const SPREADSHEET_LIMIT = 1e15;

/** The database would round these in silence. */
function numberConverter({ kind, scale }: ImportColumn, { decimal }: Conventions, format: Reader["format"]): Convert {
  const places = kind === "integer" ? 0 : scale;
  return (text, field) => {
    const number = readNumber(text, typeof field === "string" ? decimal : "point");
    if (number === undefined)
      throw new Unfit(
        `it is not a number with a decimal ${decimal}.`,
        "Take out any unit or sign of currency, and write all numbers in one way (--decimal). If it stands for no value, name it with --null.",
      );
    if (places === undefined || (places >= 0 && /^[-+]?\d{1,15}$/.test(number))) return number;
    if (decimalsOf(number) > places)
      throw new Unfit(
        `the column keeps ${places || "no"} decimals, so it would be rounded.`,
        "Round it in the file, or widen the column.",
      );
    if (kind !== "integer") return number;
    const isRounded = /e/i.test(number)
      ? format !== "json" && format !== "ndjson"
      : format === "xlsx" &&
        typeof field !== "string" &&
        Math.abs(Number(number)) >= SPREADSHEET_LIMIT &&
        number.endsWith("0");
    if (isRounded)
      throw new Unfit(
        "a spreadsheet has probably rounded its last digits away.",
        "Keep that column as text in the spreadsheet, and fill it again.",
      );
    return /e/i.test(number) && Number.isSafeInteger(Number(number))
      ? String(Number(number))
      : number.replace(/\.0*$/, "");
  };
}

/** With a currency, it is in the database's own spelling. A bare 12,50 is not, and would be stored as 1,250. */
function moneyConverter(toNumber: Convert, mark: string): Convert {
  return (text, field) =>
    /[\p{Sc}\p{L}]/u.test(text) ? unguard(text) : (toNumber(text, field)?.replace(".", mark) ?? null);
}

function checkTime(text: string, { precision = 6, hasTimeZone }: ImportColumn): string {
  if ((/:\d\d\.(\d*[1-9])/.exec(text)?.[1]?.length ?? 0) > precision)
    throw new Unfit(
      `the column keeps ${precision || "no"} decimals of a second, so it would be rounded.`,
      "Round it in the file, or widen the column.",
    );
  const zone = hasTimeZone ? undefined : ZONE.exec(text)?.[1];
  if (zone && !/^(z|utc|gmt|[-+]00(:?00)?)$/i.test(zone))
    throw new Unfit(
      "the column has no time zone, so its offset would be ignored.",
      "Write the time in UTC or without an offset.",
    );
  return text;
}

function dateConverter(column: ImportColumn, conventions: Conventions): Convert {
  return (text) => {
    const date = readDate(text, conventions);
    if (date === undefined)
      throw new Unfit(
        "it is not a date, or not in the order of the file's other dates.",
        "Write it as 2024-12-31, or name the order with --date-order.",
      );
    if (column.kind === "timestamp") return checkTime(date, column);
    const [, day = date, time] = /^(\d+-\d+-\d+)[ T](\d.*)$/.exec(date) ?? [];
    if (time && !/^(0?0:00(:00(\.0+)?)?|12:00(:00)? ?am)(z|\+00(:?00)?)?$/i.test(time))
      throw new Unfit(
        "the column holds only dates, so its time of day would be lost.",
        "Take the time out, or import into a timestamp column.",
      );
    return day;
  };
}

function arrayLiteral(json: string, delimiter: string, ofJson: boolean): string {
  const items = membersOf(json).map(([, item]) => {
    const text = textOf(item);
    if (text === null) return "NULL";
    if (typeof item !== "string" && text.startsWith("[") && !ofJson) return arrayLiteral(text, delimiter, false);
    return `"${(ofJson && typeof item === "string" ? JSON.stringify(text) : text).replace(/["\\]/g, "\\$&")}"`;
  });
  return `{${items.join(delimiter)}}`;
}

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** For the kinds whose spelling ignores the space around it. */
function trimmedConverter(
  column: ImportColumn,
  conventions: Conventions,
  format: Reader["format"],
): Convert | undefined {
  if (column.moneyMark) return moneyConverter(numberConverter(column, conventions, format), column.moneyMark);
  if (isNumber(column)) return numberConverter(column, conventions, format);
  if (isDate(column)) return dateConverter(column, conventions);
  if (column.kind === "boolean") return (text) => BOOLEANS.get(text.toLowerCase()) ?? text;
  if (column.kind === "time") return (text) => checkTime(text, column);
  return column.kind === "uuid" ? (text) => text : undefined;
}

function wholeConverter(column: ImportColumn, options: ImportOptions, format: Reader["format"]): Convert {
  const { kind, options: labels, delimiter = ",", type } = column;
  const isDelimited = format === "csv" || format === "tsv";
  const plain = (text: string): string => (isDelimited && !options.raw && holdsFreeText(column) ? unguard(text) : text);
  if (kind === "enum") return (text) => (labels?.includes(plain(text)) ? plain(text) : text.trim() || null);
  if (kind === "array")
    return (text) =>
      /^\s*\[/.test(text) && isJson(text) ? arrayLiteral(text, delimiter, /^jsonb?\[/.test(type)) : text.trim() || null;
  // In a JSON file, a string holds the value's JSON text if it can, and else is the value.
  if (kind === "json")
    return (text) => (format.endsWith("json") && !isJson(text) ? JSON.stringify(text) : text.trim() ? text : null);
  return plain;
}

/** Turns a file's field into the database's text for it, or throws `Unfit`. */
export function converterFor(
  column: ImportColumn,
  conventions: Conventions,
  options: ImportOptions,
  format: Reader["format"],
): (field: Field | undefined) => Cell {
  const trimmed = trimmedConverter(column, conventions, format);
  const whole = wholeConverter(column, options, format);
  return (field = null) => {
    const text = textOf(field);
    if (text === null || text === options.null) return null;
    if (text.includes("\0") || !text.isWellFormed())
      throw new Unfit("it holds a NUL or half a character, which the database cannot store.");
    if (!trimmed) return whole(text, field);
    // Neither an empty text nor the word is a value of these kinds, so they can mean only NULL.
    return SPELLED_NULL.test(text.trim()) ? null : trimmed(text.trim(), field);
  };
}
