import type { FieldPacket } from "mysql2";
import type { ResultOrigin, StatementResult } from "../../../../contracts/console";
import type { ValueKind } from "../../../../contracts/tables";
import { FIELD_TYPES, holdsBytes } from "../connection/fields";

type ResultColumn = StatementResult["columns"][number];
type Named = [type: string, kind: ValueKind];

/** By the protocol's number. It does not tell a result's lengths as a table declares them. */
const TYPES: Record<number, Named> = {
  0: ["decimal", "decimal"],
  1: ["tinyint", "integer"],
  2: ["smallint", "integer"],
  3: ["int", "integer"],
  4: ["float", "decimal"],
  5: ["double", "decimal"],
  6: ["null", "text"],
  7: ["timestamp", "timestamp"],
  8: ["bigint", "integer"],
  9: ["mediumint", "integer"],
  10: ["date", "date"],
  11: ["time", "time"],
  12: ["datetime", "timestamp"],
  13: ["year", "integer"],
  16: ["bit", "integer"],
  245: ["json", "json"],
  246: ["decimal", "decimal"],
  253: ["varchar", "text"],
  254: ["char", "text"],
};

const UNSIGNED_FLAG = 32;
const ENUM_FLAG = 256;
const SET_FLAG = 2048;

function typeOf(field: FieldPacket): Named {
  const { columnType = 0 } = field;
  const flags = Number(field.flags);
  const { extendedFormat, extendedTypeName } = field as {
    extendedFormat?: string;
    extendedTypeName?: string;
  };
  if (holdsBytes(field))
    return [columnType === FIELD_TYPES.geometry ? "geometry" : "binary", "binary"];
  if (extendedFormat === "json") return ["json", "json"];
  if (extendedTypeName) return [extendedTypeName, extendedTypeName === "uuid" ? "uuid" : "other"];
  if (flags & (ENUM_FLAG | SET_FLAG)) return [flags & ENUM_FLAG ? "enum" : "set", "text"];
  const [type, kind] = TYPES[columnType] ?? ["text", "text"];
  // The grid's timestamps are labelled as UTC. A query's are in the session's zone.
  if (type === "timestamp") return ["timestamp (session zone)", kind];
  return [type.endsWith("int") && flags & UNSIGNED_FLAG ? `${type} unsigned` : type, kind];
}

export function describeFields(fields: FieldPacket[]): ResultColumn[] {
  return fields.map((field) => {
    const [type, kind] = typeOf(field);
    return { name: field.name, type, kind };
  });
}

/** A FLOAT comes with six digits, and a TIMESTAMP in the session's zone. */
const INEXACT_TYPES = [4, 7];

/** `table` is the one that the statement selects from, if it has just one. */
export function originOf(
  fields: FieldPacket[],
  table: string | undefined,
): ResultOrigin | undefined {
  const own = fields.filter(
    ({ orgTable, orgName }) => orgName && orgTable.toLowerCase() === table?.toLowerCase(),
  );
  const [first] = own;
  if (!first?.schema) return undefined;
  return {
    schema: first.schema,
    table: first.orgTable,
    columns: fields.map((field) => (own.includes(field) ? field.orgName : null)),
    inexact: own
      .filter(({ columnType = 0 }) => INEXACT_TYPES.includes(columnType))
      .map(({ orgName }) => orgName),
  };
}
