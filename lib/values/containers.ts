import type { ArrayType, ContainerType, ValueType } from "../../contracts/value-types";
import { quoteElement, specialCharacters } from "./arrays";

type ReadPart = (type: ValueType, text: string) => string;

const QUOTED = '"[^"\\\\]*(?:\\\\.[^"\\\\]*)*"';
const SPACE = " \\t\\n\\r\\v\\f";
const FIELD = `(?:${QUOTED}|\\\\.|[^"\\\\,)])*`;
const BOUND = `(?:${QUOTED}|\\\\.|[^"\\\\,)\\]])*`;
const RANGE = new RegExp(`([[(])(${BOUND}),(${BOUND})([)\\]])`, "gs");
const RECORD_FIELD = new RegExp(`(^\\s*\\(|,)(${FIELD})`, "gsy");

/** Inside the quotes of a range or a record, two quotes stand for one. */
function unquoted(written: string): string {
  return written.replace(new RegExp(`(?:${QUOTED})+|\\\\.`, "gs"), (piece) =>
    piece.startsWith('"') ? piece.slice(1, -1).replace(/\\(.)|"(")/gs, "$1$2") : piece.slice(1),
  );
}

/** A part is rewritten only if reading changes it. Nothing at all stands for NULL. */
function replacePart(type: ValueType | undefined, written: string, read: ReadPart): string {
  if (written === "" || !type) return written;
  const text = /["\\]/.test(written) ? unquoted(written) : written;
  const stored = read(type, text);
  return stored === text ? written : quoteElement(stored);
}

function readArray(type: ArrayType, literal: string, read: ReadPart): string {
  const word = `(?:${QUOTED}|\\\\.|[^${specialCharacters(type)}]+)`;
  const item = new RegExp(`${word}(?:[${SPACE}]*${word})*`, "gs");
  // Any bounds, as in [0:1]={1,2}, stand before the first bracket.
  const start = literal.indexOf(type.open);
  if (start === -1) return literal;
  const items = literal
    .slice(start)
    .replace(item, (written) =>
      /^null$/i.test(written) ? written : replacePart(type.element, written, read),
    );
  return literal.slice(0, start) + items;
}

/**
 * Reads each value inside an array, a range or a record. A malformed literal is left for the
 * database to refuse.
 */
export function readParts(type: ContainerType, literal: string, read: ReadPart): string {
  if (type.form === "array") return readArray(type, literal, read);
  if (type.form === "record") {
    let place = 0;
    return literal.replace(
      RECORD_FIELD,
      (_, before: string, field: string) => before + replacePart(type.fields[place++], field, read),
    );
  }
  return literal.replace(
    RANGE,
    (_, open: string, lower: string, upper: string, close: string) =>
      `${open}${replacePart(type.element, lower, read)},${replacePart(type.element, upper, read)}${close}`,
  );
}
