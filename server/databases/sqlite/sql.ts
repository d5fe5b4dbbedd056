import type { ConditionSyntax } from "../../../contracts/spellings";
import type { Cell, TableName } from "../../../contracts/tables";
import { splitMarked } from "../../../lib/stored-bytes";
import type { Quoting } from "../sql/dialect";
import type { Value } from "./connection/protocol";
import { hexOf, spellBlob, spellReal } from "./values/stored";

/** SQLite's name for the file that was opened. */
export const SCHEMA = "main";

export type Encoding = "UTF-8" | "UTF-16le" | "UTF-16be";

export const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** Without the schema, since the studio's own connections attach nothing. */
export const quoteTable = ({ table }: Pick<TableName, "table">): string => quoteName(table);

/** Neither a statement's text nor a parameter can carry a NUL or an invalid byte. */
export const isPlainText = (text: string): boolean => !text.includes("\0") && text.isWellFormed();

export function bytesOf(text: string, encoding: Encoding = "UTF-8"): Buffer {
  if (encoding === "UTF-16le") return Buffer.from(text, "utf16le");
  if (encoding === "UTF-16be") return Buffer.from(text, "utf16le").swap16();
  return Buffer.concat(
    splitMarked(text).map((part) =>
      typeof part === "string" ? Buffer.from(part) : Buffer.of(part),
    ),
  );
}

/** An expression for exactly this value. It has no affinity, so a comparison converts nothing. */
export function literalOf(value: Value, encoding: Encoding = "UTF-8"): string {
  if (value === null) return "NULL";
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number") return spellReal(value).replace("Infinity", "9e999");
  if (typeof value !== "string") return spellBlob(value);
  if (isPlainText(value)) return `'${value.replaceAll("'", "''")}'`;
  return `+CAST(X'${hexOf(bytesOf(value, encoding))}' AS TEXT)`;
}

export const quoteValue = (value: Cell): string => literalOf(value);

export const QUOTING: Quoting = { quoteName, quoteTable, quoteValue, placeholder: () => "?" };

/** SQLite ignores the case of ASCII letters in names, and of no others. */
export const foldName = (name: string): string =>
  name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

export const CONDITION_SYNTAX: ConditionSyntax = { quotes: "'\"`[", refusedSigns: "$?#@:" };
