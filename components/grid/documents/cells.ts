import type { Value } from "@/contracts/documents";
import type { Cell, Column, Table } from "@/contracts/tables";
import { plainTextOf, toCanonical, toShell } from "@/lib/documents/format";
import { keepTypes } from "@/lib/documents/keep-types";
import { parseShown, parseValue } from "@/lib/documents/parse";
import { type PlainType, READERS } from "@/lib/documents/scalars";
import { typeNameOf } from "@/lib/documents/value";

export const holdsDocuments = ({ columns }: Pick<Table, "columns">): boolean =>
  columns[0]?.kind === "bson";

export function fieldColumn(name: string, type: string): Column {
  return {
    name,
    type,
    kind: "bson",
    nullable: true,
    default: null,
    generated: false,
    comment: null,
  };
}

/** As other programs should get it: a plain value bare, and any other in shell syntax. */
export function shownText(cell: string): string {
  const value = parseShown(cell);
  return plainTextOf(value) ?? toShell(value);
}

/** The type in which a value is edited as plain text. For a field that is missing, its column's. */
export function plainTypeOf(value: Value | undefined, column: Column): PlainType | undefined {
  const isAbsent = !value || value.type === "null";
  if (!isAbsent && plainTextOf(value) === undefined) return undefined;
  const name = isAbsent
    ? (column.type.split(" | ").find((type) => type !== "null") ?? "string")
    : typeNameOf(value);
  return Object.hasOwn(READERS, name) ? (name as PlainType) : undefined;
}

/**
 * Pasted text takes the type of what it replaces where it can, and is otherwise stored as the text
 * it is.
 */
export function fromPasted(text: string, before: Cell, column: Column): string {
  const old = before === null ? undefined : parseShown(before);
  const type = plainTypeOf(old, column);
  try {
    return toCanonical(type ? READERS[type](text) : keepTypes(old, parseValue(text)));
  } catch {
    return JSON.stringify(text);
  }
}
