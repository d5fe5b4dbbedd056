import type { ConditionSyntax } from "../../../contracts/spellings";
import type { Cell, TableName } from "../../../contracts/tables";

const ESCAPES: Record<string, string> = { "\\": "\\\\", "'": "''", "\0": "\\0", "\r": "\\r" };

/** What a `?` may stand inside without being a placeholder, or else a placeholder. */
const QUOTED_OR_MARK =
  /`[^`]*`|'[^'\\]*(?:\\[\s\S][^'\\]*)*'|"[^"\\]*(?:\\[\s\S][^"\\]*)*"|\/\*(?!M?!)[\s\S]*?\*\/|(?:#|--\s).*|\?/g;

export function quoteName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

export function quoteTable({ schema, table }: TableName): string {
  return `${quoteName(schema)}.${quoteName(table)}`;
}

/** For a session in which a backslash escapes. In any other it still cannot end the string early. */
export function quoteValue(value: Cell): string {
  if (value === null) return "NULL";
  const escaped = value.replace(/[\\'\0\r]/g, (character) => ESCAPES[character] ?? character);
  return `'${escaped.replaceAll("\x1a", "\\Z")}'`;
}

/** A literal that is the same value with and without NO_BACKSLASH_ESCAPES. */
export function quoteValueInAnyMode(value: Cell): string {
  const quoted = quoteValue(value);
  if (value === null || !quoted.includes("\\")) return quoted;
  return `_utf8mb4 X'${Buffer.from(value).toString("hex")}'`;
}

/**
 * Puts values in place of `?`. Prepared statements would take another round trip, and mysql2 hands
 * their results over as JS numbers.
 */
export function withValues(sql: string, values: Cell[], quote = quoteValue): string {
  if (values.length === 0) return sql;
  let used = 0;
  const filled = sql.replace(QUOTED_OR_MARK, (found) =>
    found === "?" ? quote(values[used++] ?? null) : found,
  );
  if (used !== values.length)
    throw new Error(`A statement has ${used} placeholders for ${values.length} values.`);
  return filled;
}

export const CONDITION_SYNTAX: ConditionSyntax = { quotes: "'\"`", refusedSigns: "$?#@:" };
