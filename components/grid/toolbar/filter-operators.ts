import type { Column, Filter, FilterOperator } from "@/contracts/tables";
import { spellMarked } from "@/lib/stored-bytes";
import { booleanLabel } from "@/lib/values/booleans";

export const OPERATOR_LABELS: Record<FilterOperator, string> = {
  eq: "=",
  neq: "≠",
  lt: "<",
  lte: "≤",
  gt: ">",
  gte: "≥",
  in: "is one of",
  contains: "contains",
  "not-contains": "does not contain",
  starts: "starts with",
  ends: "ends with",
  has: "has",
  null: "is NULL",
  "not-null": "is not NULL",
};

const ORDERED: FilterOperator[] = ["eq", "neq", "gt", "gte", "lt", "lte", "in"];

const OPERATORS: Record<Column["kind"], FilterOperator[]> = {
  text: ["contains", "eq", "neq", "not-contains", "starts", "ends", "in"],
  integer: ORDERED,
  decimal: ORDERED,
  date: ORDERED,
  time: ORDERED,
  timestamp: ["gte", "gt", "lt", "lte", "eq", "neq", "starts"],
  boolean: ["eq", "neq"],
  enum: ["eq", "neq", "in"],
  uuid: ["eq", "neq", "in", "starts"],
  json: ["contains", "not-contains", "has", "eq"],
  array: ["has", "contains", "not-contains", "eq"],
  binary: ["eq", "neq", "starts"],
  bson: ["eq", "neq", "lt", "lte", "gt", "gte", "in", "contains", "not-contains", "starts", "ends"],
  other: [...ORDERED, "contains"],
};

/** The operators that suit a column, the likeliest first. */
export function operatorsFor(column: Column): FilterOperator[] {
  return [...OPERATORS[column.kind], "null", "not-null"];
}

/** An address can hold any word as its operator. */
export function isOperator(op: string): boolean {
  return Object.hasOwn(OPERATOR_LABELS, op);
}

export function filterValueText({ value }: Filter, column: Column | undefined): string {
  function shown(text: string): string {
    if (text === "") return "''";
    return booleanLabel(column?.valueType, text) ?? spellMarked(text);
  }
  return [value ?? []]
    .flat()
    .map((text) => shown(String(text)))
    .join(", ");
}
