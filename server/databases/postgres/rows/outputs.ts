import type { ValueKind } from "../../../../contracts/tables";
import type { Output } from "../../sql/dialect";
import type { PostgresColumn } from "../catalog/column-types";
import { storedBytes, UNCHECKED_ENCODING } from "../catalog/encoding";
import type { Relation } from "../catalog/relation";
import { quoteName } from "../sql";
import { asText } from "./expressions";

const MAX_UTF8_BYTES = 4;

const ASCII_KINDS: ValueKind[] = [
  "integer",
  "decimal",
  "boolean",
  "date",
  "time",
  "timestamp",
  "binary",
  "uuid",
];

export function wholeOutput(column: PostgresColumn): Output {
  return {
    sql: quoteName(column.name),
    text: ASCII_KINDS.includes(column.kind) ? undefined : asText(column),
  };
}

export function outputStart(
  relation: Relation,
  column: PostgresColumn,
  characters: number,
): Output {
  if (column.kind === "binary")
    return { sql: `substr(${quoteName(column.name)}, 1, ${Math.ceil(characters / 2)})` };
  // Without an encoding, the server counts bytes.
  const units = relation.encoding === UNCHECKED_ENCODING ? MAX_UTF8_BYTES * characters : characters;
  const start = `left(${asText(column)}, ${units})`;
  return { sql: start, text: start };
}

export function digestOf(column: PostgresColumn): string {
  const bytes = column.kind === "binary" ? quoteName(column.name) : storedBytes(asText(column));
  return `encode(sha256(${bytes}), 'hex')`;
}

/** In one output, because a select list is limited to 1,664. */
export function digestsOfLongValues(columns: PostgresColumn[], length: number): string {
  const digests = columns.map((column) => {
    const size =
      column.kind === "binary"
        ? `2 + 2 * octet_length(${quoteName(column.name)})::int8`
        : `octet_length(${asText(column)})`;
    return `CASE WHEN ${size} > ${length} THEN ${digestOf(column)} END`;
  });
  return `array_to_string(ARRAY[${digests.join(", ")}]::text[], ',', '')`;
}
