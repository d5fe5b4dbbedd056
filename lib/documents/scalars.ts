import type { DocumentValue, Scalar, ScalarType, Value } from "../../contracts/documents";
import { fitsFloat } from "../values/floats";
import { documentOf, fieldOf, scalar } from "./value";

/** A text that is not a value of its type. The message says what one looks like. */
export class ValueError extends Error {
  override readonly name = "ValueError";
  constructor(
    message: string,
    public at = 0,
  ) {
    super(message);
  }
}

export const isValueError = (error: unknown): error is ValueError =>
  error instanceof Error && error.name === "ValueError";

function fail(message: string): never {
  throw new ValueError(message);
}

const NUMBER = /^[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|Infinity|NaN)$/i;
const ISO_DATE =
  /^((?:[+-]\d\d)?\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(\.\d{1,3})?0*(Z|[+-]\d\d:?\d\d)?)?$/;

const fits = (number: bigint, bits: number): boolean => BigInt.asIntN(bits, number) === number;

function integer(type: "int" | "long" | "date", text: string): Scalar {
  const bits = type === "int" ? 32 : 64;
  if (!/^[+-]?\d{1,30}$/.test(text) || !fits(BigInt(text), bits))
    fail(`"${text}" is not a whole number that fits ${bits} bits.`);
  return scalar(type, String(BigInt(text)));
}

export function doubleText(number: number): string {
  const text = Object.is(number, -0) ? "-0" : String(number);
  return /^-?\d+$/.test(text) ? `${text}.0` : text;
}

function nearestDouble(text: string): Scalar {
  const number = Number(text);
  const isSpelledOut = /^[+-]?(Infinity|NaN)$/.test(text);
  if (!NUMBER.test(text) || (!Number.isFinite(number) && !isSpelledOut))
    fail(`"${text}" is not a number that a double holds.`);
  if (/^[+-]?\d+$/.test(text) && BigInt(text) !== BigInt(number))
    fail(`A double would round ${text}. Make it a long or a decimal.`);
  return scalar("double", doubleText(number));
}

function double(text: string): Scalar {
  const value = nearestDouble(text);
  return fitsFloat(text, 64)
    ? value
    : fail(`A double would round ${text}. Make it a decimal, or write fewer digits.`);
}

function date(text: string): Scalar {
  const [, day, time = "00:00", seconds = ":00", fraction = "", offset = "Z"] =
    ISO_DATE.exec(text) ?? [];
  const milliseconds = Date.parse(
    `${day}T${time}${seconds}${fraction}${offset.replace(/^([+-]\d\d)(\d\d)$/, "$1:$2")}`,
  );
  // Date.parse takes 30 February for a day in March. toJSON gives null past the calendar's ends.
  if (!day || Number.isNaN(milliseconds) || !new Date(`${day}T00:00Z`).toJSON()?.startsWith(day))
    fail(`"${text}" is not a date such as 2024-05-31T09:30:00.000Z, to the millisecond at most.`);
  return scalar("date", String(milliseconds));
}

export function binary(base64: string, subtype: string): Scalar {
  if (
    !/^[A-Za-z0-9+/]*={0,2}$/.test(base64) ||
    base64.length % 4 ||
    !/^[0-9a-f]{1,2}$/i.test(subtype)
  )
    fail("Binary data is base64 text, with a subtype from 0 to 255.");
  return scalar("binData", base64, subtype.toLowerCase().padStart(2, "0"));
}

function uuid(text: string): Scalar {
  const hex = text.replaceAll("-", "");
  if (!/^[0-9a-f]{32}$/i.test(hex)) fail(`"${text}" is not a UUID of 32 hex digits.`);
  return binary(
    btoa(hex.replace(/../g, (pair) => String.fromCharCode(Number.parseInt(pair, 16)))),
    "04",
  );
}

export function regex(pattern: string, options: string): Scalar {
  if (!/^[ilmsux]*$/.test(options) || pattern.includes("\0"))
    fail("A regular expression takes the options i, l, m, s, u and x, and holds no NUL.");
  return scalar("regex", pattern, [...options].sort().join(""));
}

export function timestamp(seconds: string, increment: string): Scalar {
  if (![seconds, increment].every((part) => /^\d+$/.test(part) && Number(part) < 2 ** 32))
    fail("A timestamp is two whole numbers, t and i, of 32 bits.");
  return scalar("timestamp", String(Number(seconds)), String(Number(increment)));
}

/** The types that are typed as plain text, each with how that is read. */
export const READERS = {
  string: (text) =>
    text.isWellFormed() ? scalar("string", text) : fail("The text is not valid Unicode."),
  int: (text) => integer("int", text),
  long: (text) => integer("long", text),
  double,
  decimal: (text) =>
    NUMBER.test(text) ? scalar("decimal", text) : fail(`"${text}" is not a decimal number.`),
  bool: (text) =>
    /^(true|false)$/.test(text) ? scalar("bool", text) : fail("A bool is true or false."),
  date,
  objectId: (text) =>
    /^[0-9a-f]{24}$/i.test(text)
      ? scalar("objectId", text.toLowerCase())
      : fail(`"${text}" is not an ObjectId of 24 hex digits.`),
  uuid,
} satisfies Record<string, (text: string) => Scalar>;

export type PlainType = keyof typeof READERS;

export const dateOf = (milliseconds: string): Scalar => integer("date", milliseconds);

function smallestTypeFor(number: string): "int" | "long" | "double" {
  if (!/^[+-]?\d{1,30}$/.test(number) || number === "-0") return "double";
  if (fits(BigInt(number), 32)) return "int";
  return fits(BigInt(number), 64) ? "long" : "double";
}

/** A number without a constructor: the smallest integer type that holds it, or else a double. */
export function bareNumber(text: string): Scalar {
  const type = smallestTypeFor(text);
  // Whoever stores it decides between a decimal and a refusal, if a double cannot keep its digits.
  return { ...(type === "double" ? nearestDouble(text) : READERS[type](text)), bare: text };
}

export function textIn(value: Value | undefined, ...types: ScalarType[]): string {
  return value && "text" in value && types.includes(value.type)
    ? (value.bare ?? value.text)
    : fail(`Expected a value of type ${types.join(" or ")} here.`);
}

const WRAPPERS = new Map<string, (inner: Value) => Scalar>([
  ["$oid", (inner) => READERS.objectId(textIn(inner, "string"))],
  ["$numberInt", (inner) => READERS.int(textIn(inner, "string"))],
  ["$numberLong", (inner) => READERS.long(textIn(inner, "string"))],
  ["$numberDouble", (inner) => READERS.double(textIn(inner, "string").replace(/^-?\d+$/, "$&.0"))],
  ["$numberDecimal", (inner) => READERS.decimal(textIn(inner, "string"))],
  ["$uuid", (inner) => uuid(textIn(inner, "string"))],
  [
    "$date",
    (inner) => (inner.type === "string" ? date(inner.text) : dateOf(textIn(inner, "int", "long"))),
  ],
  [
    "$binary",
    (inner) =>
      binary(
        textIn(fieldOf(inner, "base64"), "string"),
        textIn(fieldOf(inner, "subType"), "string"),
      ),
  ],
  [
    "$regularExpression",
    (inner) =>
      regex(
        textIn(fieldOf(inner, "pattern"), "string"),
        textIn(fieldOf(inner, "options"), "string"),
      ),
  ],
  [
    "$timestamp",
    (inner) =>
      timestamp(
        textIn(fieldOf(inner, "t"), "int", "long"),
        textIn(fieldOf(inner, "i"), "int", "long"),
      ),
  ],
  ["$code", (inner) => scalar("javascript", textIn(inner, "string"))],
  ["$symbol", (inner) => scalar("symbol", textIn(inner, "string"))],
  ["$minKey", () => scalar("minKey")],
  ["$maxKey", () => scalar("maxKey")],
]);

/** Extended JSON reads a document with this one field as a value of another type. */
export const isWrapperName = (name: string): boolean =>
  WRAPPERS.has(name) || name === "$undefined" || name === "$dbPointer";

/** The value that an Extended JSON wrapper stands for, or else the document itself. */
export function unwrap(fields: DocumentValue["fields"], source: () => string): Value {
  const [name = "", inner] = fields[0] ?? [];
  const isLegacy =
    fields.length === 1
      ? name === "$undefined" || name === "$dbPointer"
      : fields.length === 2 && name === "$code" && fields[1]?.[0] === "$scope";
  if (isLegacy) return scalar("legacy", source());
  return (inner && fields.length === 1 && WRAPPERS.get(name)?.(inner)) || documentOf(fields);
}
