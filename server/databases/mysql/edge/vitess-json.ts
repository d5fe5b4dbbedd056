// The JSON of PlanetScale's HTTP protocol, which spells results as Vitess does.
import type { FieldPacket } from "mysql2";
import { FIELD_TYPES, holdsBytes, type RawRow } from "../connection/fields";

const UNSIGNED_FLAG = 32;
const ENUM_FLAG = 256;
const SET_FLAG = 2048;
const BINARY_CHARSET = 63;

/** By the protocol's numbers for types. */
const INTEGERS: Record<number, string> = {
  1: "INT8",
  2: "INT16",
  9: "INT24",
  3: "INT32",
  8: "INT64",
};
const OTHERS: Record<number, string> = {
  0: "DECIMAL",
  246: "DECIMAL",
  [FIELD_TYPES.float]: "FLOAT32",
  5: "FLOAT64",
  6: "NULL",
  7: "TIMESTAMP",
  10: "DATE",
  11: "TIME",
  12: "DATETIME",
  13: "YEAR",
  [FIELD_TYPES.bit]: "BIT",
  [FIELD_TYPES.json]: "JSON",
  [FIELD_TYPES.geometry]: "GEOMETRY",
};

function textTypeOf(field: FieldPacket, type: number): string {
  const isBytes = holdsBytes(field);
  if (type >= 249 && type <= 252) return isBytes ? "BLOB" : "TEXT";
  if (type === 254) return isBytes ? "BINARY" : "CHAR";
  return isBytes ? "VARBINARY" : "VARCHAR";
}

function typeOf(field: FieldPacket): string {
  const type = field.columnType ?? 0;
  const flags = Number(field.flags);
  // MariaDB's JSON is a text, with a mark.
  if (field.extendedFormat === "json") return "JSON";
  if (INTEGERS[type]) return `${flags & UNSIGNED_FLAG ? "U" : ""}${INTEGERS[type]}`;
  if (flags & ENUM_FLAG) return "ENUM";
  if (flags & SET_FLAG) return "SET";
  return OTHERS[type] ?? textTypeOf(field, type);
}

export function fieldJson(field: FieldPacket): object {
  const { name, table, orgTable, orgName, schema, columnLength, decimals } = field;
  const type = typeOf(field);
  // The driver gives bytes only for the binary character set.
  const charset = type === "BIT" ? BINARY_CHARSET : field.characterSet;
  const flags = Number(field.flags);
  return {
    name,
    type,
    table,
    orgTable,
    database: schema,
    orgName,
    columnLength,
    charset,
    decimals,
    flags,
  };
}

export interface RowJson {
  /** -1 is NULL. */
  lengths: string[];
  /** All of the row's bytes, in base 64. */
  values: string;
}

export function rowJson(raw: RawRow): RowJson {
  return {
    lengths: raw.map((bytes) => String(bytes?.length ?? -1)),
    values: Buffer.concat(raw.filter((bytes) => bytes !== null)).toString("base64"),
  };
}

const CODES_BY_STATE: Record<string, string> = {
  "23": "ALREADY_EXISTS",
  "28": "UNAUTHENTICATED",
  "40": "ABORTED",
  "22": "INVALID_ARGUMENT",
  "42": "INVALID_ARGUMENT",
};

/** Prisma's adapter reads the number and the state out of the message. */
export function errorJson(error: {
  message: string;
  errno: number;
  sqlState?: string | undefined;
}): object {
  const { message, errno, sqlState = "HY000" } = error;
  return {
    message: `${message} (errno ${errno}) (sqlstate ${sqlState})`,
    code: CODES_BY_STATE[sqlState.slice(0, 2)] ?? "UNKNOWN",
  };
}
