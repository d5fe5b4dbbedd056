import type { Column, Row } from "../contracts/tables";
import { booleanLabel } from "./values/booleans";

export interface Shape extends Pick<Column, "name" | "kind" | "valueType"> {
  /** For a column that holds both numbers and text. */
  toJson?(text: string): string;
}

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

/** A marked byte survives only as an escape, so a text that has one goes as a string. */
const isOneLineJson = (text: string): boolean =>
  /^[[{][^\r\n]*[\]}]$/.test(text) && text.isWellFormed();

/**
 * A JSON scalar goes as a string of its text, or JSON's null could not be told from the database's.
 */
function encoderFor({ kind, valueType, toJson }: Shape): (text: string) => string {
  if (toJson) return toJson;
  if (kind === "integer" || kind === "decimal")
    return (text) => (JSON_NUMBER.test(text) ? text : JSON.stringify(text));
  // Where a boolean is a small integer, the column can hold other values too.
  if (kind === "boolean") return (text) => booleanLabel(valueType, text) ?? JSON.stringify(text);
  if (kind === "json") return (text) => (isOneLineJson(text) ? text : JSON.stringify(text));
  return JSON.stringify;
}

/** A repeated name gets a number, since an object can hold each only once. */
export function distinctNames(columns: { name: string }[]): string[] {
  const taken = new Set(columns.map(({ name }) => name));
  return columns.map(({ name }, index) => {
    if (columns.findIndex((other) => other.name === name) === index) return name;
    let number = 2;
    while (taken.has(`${name}_${number}`)) number++;
    taken.add(`${name}_${number}`);
    return `${name}_${number}`;
  });
}

/**
 * Numbers keep every digit: they are written as the database's text, and never pass through a
 * float.
 */
export function jsonRowEncoder(columns: Shape[]): (row: Row) => string {
  const keys = distinctNames(columns).map((name) => `${JSON.stringify(name)}:`);
  const encoders = columns.map(encoderFor);
  return (row) =>
    `{${encoders.map((encode, index) => keys[index] + (typeof row[index] === "string" ? encode(row[index]) : "null")).join(",")}}`;
}
