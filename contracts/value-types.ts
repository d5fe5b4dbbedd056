export type Decimal = "point" | "comma";
export type DateOrder = "dmy" | "mdy" | "ymd";
export type Century = "1900s" | "2000s" | "past";

/** How the database writes an amount of money, which depends on its locale. */
export interface MoneyFormat {
  symbol: string;
  isSymbolFirst: boolean;
  decimalMark: string;
  groupMark: string;
  groupSize: number;
  scale: number;
}

export type IntervalField = "year" | "month" | "day" | "hour" | "minute" | "second";

export interface NumberType {
  form: "integer" | "numeric" | "float4" | "float8";
  /** The decimal places that a numeric keeps. */
  scale?: number | undefined;
}

export interface MomentType {
  form: "date" | "time" | "timestamp";
  /** The decimals of a second that it keeps. */
  precision: number;
  hasZone: boolean;
  /** The zone in which the database reads a time that has no offset. */
  timeZone?: string | undefined;
}

export interface IntervalType {
  form: "interval";
  precision: number;
  /** The smallest unit that it keeps. */
  lastField: IntervalField;
  /** It is declared MINUTE TO SECOND, where 1:02 is a minute and two seconds. */
  isMinuteToSecond?: boolean;
}

export interface TextType {
  form: "text";
  maxLength?: number | undefined;
  /** The length is counted in bytes of UTF-8, not in characters. */
  countsBytes?: boolean;
}

export type ContainerType =
  | { form: "array"; element: ValueType; delimiter: string }
  | { form: "range" | "multirange"; element: ValueType }
  | { form: "record"; fields: ValueType[] };

/** What a column keeps of a value, with its domains resolved. */
export type ValueType =
  | NumberType
  | MomentType
  | IntervalType
  | TextType
  | ContainerType
  | { form: "money"; format: MoneyFormat }
  | { form: "boolean" | "json" | "jsonb" | "binary" | "byte" | "geometry" | "uuid" }
  /** The database stores it whole or refuses it. */
  | { form: "exact" }
  /** Only the database knows how it is read. */
  | { form: "unknown" };

/**
 * What is known of how a value was written. Where something is not known, a value that depends on
 * it is refused.
 */
export interface Conventions {
  decimal?: Decimal | undefined;
  order?: DateOrder | undefined;
  century?: Century | undefined;
  /** Replaces the database's zone. */
  timeZone?: string | undefined;
  /** It was written at some earlier time, so "today" names no known day. */
  isFromFile?: boolean;
  /** It may have passed through a spreadsheet, which shortens long numbers. */
  maybeFromSpreadsheet?: boolean;
}
