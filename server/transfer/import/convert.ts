import type { ImportOptions } from "../../../contracts/import-options";
import type { Cell } from "../../../contracts/tables";
import type { ImportColumn } from "../../../contracts/transfer";
import type { ArrayType, Conventions } from "../../../contracts/value-types";
import { option, phrase } from "../../../lib/phrases";
import { joinElements, quoteElement } from "../../../lib/values/arrays";
import { isJson } from "../../../lib/values/json";
import { roundedBySpreadsheet } from "../../../lib/values/numbers";
import { readValue, spellsNull } from "../../../lib/values/read-value";
import { isUnfit, Unfit } from "../../../lib/values/unfit";
import { holdsFreeText, unguard } from "../../formats/formula-guard";
import { storedAsIs } from "./as-stored";
import { membersOf } from "./json";
import type { Field, Reader } from "./types";
import { isRounded, textOf } from "./types";

const FIXES = {
  decimal: phrase`Take out any unit or sign of currency, and write all numbers in one way (${option("decimal")}). If it stands for no value, name it with ${option("null")}.`,
  order: phrase`Write it as 2024-12-31, or name the order with ${option("dateOrder")}.`,
};

function arrayLiteral(json: string, type: ArrayType): string {
  const isOfJson = type.element.form === "json";
  const elements = membersOf(json).map(([, item]) => {
    const text = textOf(item);
    if (text === null) return null;
    if (typeof item === "string") return quoteElement(isOfJson ? JSON.stringify(text) : text);
    return text.startsWith("[") && !isOfJson ? arrayLiteral(text, type) : quoteElement(text);
  });
  return joinElements(elements, type);
}

/** A file may hold an array as a JSON list, or in the database's own notation. */
function arrayText(text: string, type: ArrayType): Cell {
  return /^\s*\[/.test(text) && isJson(text) ? arrayLiteral(text, type) : text.trim() || null;
}

/** In a JSON file, a string holds the value's JSON text if it can, and else is the value. */
function jsonText(text: string, format: Reader["format"]): Cell {
  if (format.endsWith("json") && !isJson(text)) return JSON.stringify(text);
  return text.trim() ? text : null;
}

/** Takes off what belongs to the file's format rather than to the value. */
function unwrapperFor(
  column: ImportColumn,
  options: ImportOptions,
  format: Reader["format"],
): (text: string) => Cell {
  const isGuarded = (format === "csv" || format === "tsv") && !options.raw && holdsFreeText(column);
  const plain = (text: string): string => (isGuarded ? unguard(text) : text);
  if (column.kind === "enum")
    return (text) => (column.options?.includes(plain(text)) ? plain(text) : text.trim() || null);
  const { valueType } = column;
  if (valueType?.form === "array") return (text) => arrayText(text, valueType);
  if (column.kind === "json") return (text) => jsonText(text, format);
  return (text) => (spellsNull(valueType, text) ? null : plain(text));
}

function withFileAdvice(error: unknown): unknown {
  if (!isUnfit(error) || !error.convention) return error;
  const problem =
    error.convention === "order"
      ? "it is not a date, or not in the order of the file's other dates."
      : "";
  return new Unfit(problem || error.message, FIXES[error.convention]);
}

/** Turns a file's field into the database's text for it, or throws `Unfit`. */
export function converterFor(
  column: ImportColumn,
  conventions: Conventions,
  options: ImportOptions,
  format: Reader["format"],
): (field: Field | undefined) => Cell {
  const unwrap = unwrapperFor(column, options, format);
  const isDateColumn = column.kind === "date" || column.kind === "timestamp";
  const isFloatColumn =
    column.valueType?.form === "float32" || column.valueType?.form === "float64";
  const spelled: Conventions = {
    ...conventions,
    // Dates inside arrays and ranges were not surveyed, so only the user can say how they are
    // written.
    ...(!isDateColumn && { order: options.dateOrder, century: options.century }),
    isFromFile: true,
    maybeFromSpreadsheet: ["csv", "tsv", "xlsx"].includes(format),
  };
  const typed: Conventions = { ...spelled, decimal: "point" };
  const isPlain =
    column.kind === "enum" || column.kind === "json"
      ? undefined
      : storedAsIs(column.valueType, spelled);
  return (field = null) => {
    if (typeof field === "string" && isPlain?.(field) && field !== options.null) return field;
    const written = textOf(field);
    const text = written === null || written === options.null ? null : unwrap(written);
    if (text === null) return null;
    if (isRounded(field) && !isFloatColumn) throw roundedBySpreadsheet();
    try {
      return readValue(column.valueType, text, typeof field === "string" ? spelled : typed);
    } catch (error) {
      throw withFileAdvice(error);
    }
  };
}
