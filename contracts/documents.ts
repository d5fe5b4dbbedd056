/**
 * A MongoDB value with its BSON type. Numbers are text and fields are a list, since a JS number
 * would lose digits and a JS object would reorder a field named "1".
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
