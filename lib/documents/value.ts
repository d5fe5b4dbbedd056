/**
 * A MongoDB value with its BSON type. Numbers are text and fields are a list, since a JS number would lose digits and
 * a JS object would reorder a field named "1".
 */
export type Value = DocumentValue | { type: "array"; items: Value[] } | Scalar;

export interface DocumentValue {
  type: "object";
  fields: [name: string, value: Value][];
}

/** Named as `$type` names them. */
export type ScalarType =
  | "string"
  | "int"
  | "long"
  | "double"
  | "decimal"
  | "bool"
  | "null"
  | "objectId"
  /** Milliseconds since the epoch. */
  | "date"
  /** Base64, with the subtype as two hex digits in `extra`. */
  | "binData"
  /** The pattern, with its options in `extra`. */
  | "regex"
  /** The seconds, with the increment in `extra`. */
  | "timestamp"
  | "javascript"
  | "symbol"
  | "minKey"
  | "maxKey"
  /** A retired type that the driver cannot write. `text` is its Extended JSON. */
  | "legacy";

export interface Scalar {
  type: ScalarType;
  text: string;
  extra?: string;
  /** A number as it was typed, where nothing but its spelling gave it its type. */
  bare?: string;
}

export const scalar = (type: ScalarType, text = "", extra?: string): Scalar => ({
  type,
  text,
  ...(extra !== undefined && { extra }),
});

export const documentOf = (fields: DocumentValue["fields"]): DocumentValue => ({ type: "object", fields });

export function fieldOf(value: Value | undefined, name: string): Value | undefined {
  return value?.type === "object" ? value.fields.find(([other]) => other === name)?.[1] : undefined;
}

export const isNumber = (value: Value): value is Scalar & { type: "int" | "long" | "double" | "decimal" } =>
  ["int", "long", "double", "decimal"].includes(value.type);

export const isUuid = ({ type, text, extra }: Scalar): boolean =>
  type === "binData" && extra === "04" && text.length === 24 && text.endsWith("==");

/** The type as people call it. */
export function typeNameOf(value: Value): string {
  return value.type === "binData" && isUuid(value) ? "uuid" : value.type;
}

export function childrenOf(value: Value): [name: string, value: Value][] {
  return value.type === "object"
    ? value.fields
    : value.type === "array"
      ? value.items.map((item, index) => [String(index), item])
      : [];
}

/** The first of these field names that the value holds, at any depth. */
export function findField(value: Value, names: string[]): string | undefined {
  for (const [name, child] of childrenOf(value)) {
    const found = names.includes(name) ? name : findField(child, names);
    if (found) return found;
  }
  return undefined;
}
