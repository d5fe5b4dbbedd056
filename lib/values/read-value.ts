import type { Conventions, TextType, ValueType } from "../../contracts/value-types";
import { hasMarkedBytes } from "../stored-bytes";
import { readBoolean } from "./booleans";
import { readBinary } from "./bytes";
import { readLabels, readPattern } from "./choices";
import { readParts } from "./containers";
import { readInterval } from "./intervals";
import { readJson, withExactNumbers } from "./json";
import { isLiteral } from "./literals";
import { readMoment } from "./moments";
import { readMoney } from "./money";
import { assertFloat, readNumeric } from "./numbers";
import { readPlainMoment } from "./plain-moments";
import { isUnfit, Unfit } from "./unfit";

const SPELLED_NULL = /^(null|\\n)?$/i;
const WORDLESS_FORMS: ValueType["form"][] = [
  "integer",
  "numeric",
  "float32",
  "float64",
  "money",
  "date",
  "time",
  "timestamp",
  "interval",
  "boolean",
  "uuid",
  "pattern",
];
const COORDINATE = /(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?/gi;
const MAX_SHOWN_PART = 40;

/** A database may cut a long text short, or drop the spaces that end it, without an error. */
function readText({ maxLength, countsBytes, dropsTrailingSpaces }: TextType, text: string): string {
  if (dropsTrailingSpaces && text.endsWith(" "))
    throw new Unfit(
      "the column drops the spaces at its end.",
      "Take them out, or use a column of varying length.",
    );
  if (maxLength === undefined || (!countsBytes && text.length <= maxLength)) return text;
  const length = countsBytes ? new TextEncoder().encode(text).length : [...text].length;
  if (length <= maxLength) return text;
  throw new Unfit(
    `the column holds up to ${maxLength} ${countsBytes ? "bytes" : "characters"}, and it has ${length}.`,
    text.endsWith(" ")
      ? "Shorten it. Spaces at its end count too."
      : "Shorten it, or widen the column.",
  );
}

/**
 * For the type "char", which keeps the first byte of a text. It writes a byte beyond ASCII as \351.
 */
function readByte(text: string): string {
  if (/^(\p{ASCII}?|\\[0-3][0-7][0-7])$/u.test(text)) return text;
  throw new Unfit(
    "the column holds a single byte, so the rest would be cut off.",
    "Write one ASCII character.",
  );
}

function readGeometry(text: string): string {
  for (const [coordinate] of text.matchAll(COORDINATE)) assertFloat(coordinate, 64);
  return text;
}

/** Commas separate the parts, so a number among them is in the database's own spelling. */
function readPart(type: ValueType, text: string, conventions: Conventions): string {
  try {
    return readValue(type, text, {
      ...conventions,
      decimal: undefined,
      maybeFromSpreadsheet: false,
    });
  } catch (error) {
    if (!isUnfit(error)) throw error;
    const shown =
      text.length > MAX_SHOWN_PART ? `${text.slice(0, MAX_SHOWN_PART).toWellFormed()}…` : text;
    throw new Unfit(`at ${JSON.stringify(shown)}, ${error.message}`, error.fix);
  }
}

/**
 * Whether any text is stored whole or refused by the database, so that there is nothing to read.
 */
function needsNoReading(type: ValueType): boolean {
  if (type.form === "text") return type.maxLength === undefined;
  return "element" in type
    ? needsNoReading(type.element)
    : ["exact", "uuid", "unknown"].includes(type.form);
}

function holdsLiterals(type: ValueType | undefined): boolean {
  return type !== undefined && "holdsLiterals" in type && type.holdsLiterals === true;
}

function assertStorable(type: ValueType | undefined, text: string): void {
  if (hasMarkedBytes(text))
    throw new Unfit(
      "it holds bytes that are not valid text.",
      "Replace them with the characters that they stand for.",
    );
  const holdsNul = holdsLiterals(type) || (type?.form === "text" && type.holdsNul);
  if ((!holdsNul && text.includes("\0")) || !text.isWellFormed())
    throw new Unfit("it holds a NUL or half a character, which the database cannot store.");
}

/**
 * The one reader of values, for the grid, paste, the API and import. It gives the text that the
 * database stores as exactly what was written, or throws `Unfit`. Reading its result again changes
 * nothing.
 */
export function readValue(
  type: ValueType | undefined,
  text: string,
  conventions: Conventions = {},
): string {
  assertStorable(type, text);
  if (holdsLiterals(type) && isLiteral(text)) return text;
  if (!type || needsNoReading(type)) return type?.form === "uuid" ? text.trim() : text;
  switch (type.form) {
    case "integer":
    case "numeric":
    case "float32":
    case "float64":
      return readNumeric(type, text.trim(), conventions);
    case "money":
      return readMoney(type.format, text.trim(), conventions);
    case "date":
    case "time":
    case "timestamp":
      return (type.readsOnlyPlain ? readPlainMoment : readMoment)(type, text.trim(), conventions);
    case "interval":
      return readInterval(type, text.trim());
    case "boolean":
      return readBoolean(type, text.trim());
    case "text":
      return readText(type, text);
    case "byte":
      return readByte(text);
    case "binary":
      return readBinary(type, text);
    case "geometry":
      return readGeometry(text);
    case "json":
      return readJson(type.roundsNumbers ? withExactNumbers(text) : text, !type.isNormalized);
    case "labels":
      return readLabels(type, text);
    case "pattern":
      return readPattern(type, text.trim());
    case "array":
    case "range":
    case "multirange":
    case "record":
      return readParts(type, text, (part, written) => readPart(part, written, conventions));
    default:
      return text;
  }
}

/**
 * Neither an empty text nor the word NULL is a value of some types, so in a file or a paste they
 * can mean only NULL.
 */
export function spellsNull(type: ValueType | undefined, text: string): boolean {
  return type !== undefined && WORDLESS_FORMS.includes(type.form) && SPELLED_NULL.test(text.trim());
}

/** Whether some part of the value is of a type that only the database can read. */
export function hasUnknownPart(type: ValueType): boolean {
  if (type.form === "record") return type.fields.some(hasUnknownPart);
  return "element" in type ? hasUnknownPart(type.element) : type.form === "unknown";
}
