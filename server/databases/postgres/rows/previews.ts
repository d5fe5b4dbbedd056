import type { Cell, RowPage } from "../../../../contracts/tables";
import { FINGERPRINT_PREFIX } from "../../../../lib/row-keys";
import type { PostgresColumn } from "../catalog/column-types";
import { UNCHECKED_ENCODING } from "../catalog/encoding";
import type { Relation } from "../catalog/relation";
import { quoteName } from "../sql";
import { asText, digestExpression } from "./expressions";
import { type Output, wholeOutput } from "./select-rows";

const MAX_UTF8_BYTES = 4;

/** Which columns of a page are shortened, and to how many characters. */
export interface Preview {
  columns: PostgresColumn[];
  length: number;
}

/** A key stays whole, since the row is fetched again by it. */
export function previewOf(relation: Relation, length: number | undefined): Preview {
  if (!length) return { columns: [], length: 0 };
  return {
    columns: relation.columns.filter(
      (column) => column.traits.wide && !relation.key.includes(column),
    ),
    length,
  };
}

/** Reads a little more than the preview shows, which tells whether there is more. */
export function previewOutput(
  relation: Relation,
  column: PostgresColumn,
  preview: Preview,
): Output {
  if (!preview.columns.includes(column)) return wholeOutput(column);
  const characters = preview.length + 1;
  if (column.kind === "binary")
    return { sql: `substr(${quoteName(column.name)}, 1, ${Math.ceil(characters / 2)})` };
  // Without an encoding, the server counts bytes.
  const units = relation.encoding === UNCHECKED_ENCODING ? MAX_UTF8_BYTES * characters : characters;
  const start = `left(${asText(column)}, ${units})`;
  return { sql: start, text: start };
}

/** The digests of a row's long values, in one output because a select list is limited to 1,664. */
export function digestsOutput({ columns, length }: Preview): Output {
  const digests = columns.map((column) => {
    const size =
      column.kind === "binary"
        ? `2 + 2 * octet_length(${quoteName(column.name)})::int8`
        : `octet_length(${asText(column)})`;
    return `CASE WHEN ${size} > ${length} THEN ${digestExpression(column)} END`;
  });
  return { sql: `array_to_string(ARRAY[${digests.join(", ")}]::text[], ',', '')` };
}

/** The start of a value that is too long, by characters as PostgreSQL counts them. */
function startOf(value: Cell | undefined, length: number): string | undefined {
  if (!value || value.length <= length) return undefined;
  const characters = [...value.slice(0, 2 * length + 2)];
  return characters.length > length ? characters.slice(0, length).join("") : undefined;
}

/**
 * Cuts long values in place, and says which. `digests` has each row's `digestsOutput`, where there
 * is no key.
 */
export function shorten(
  relation: Relation,
  preview: Preview,
  rows: Cell[][],
  digests: Cell[] | undefined,
): Pick<RowPage, "shortened" | "fingerprints"> {
  const shortened: [number, number][] = [];
  const fingerprints: string[] = [];
  for (const [place, column] of preview.columns.entries()) {
    const columnIndex = relation.columns.indexOf(column);
    for (const [rowIndex, row] of rows.entries()) {
      const start = startOf(row[columnIndex], preview.length);
      if (start === undefined) continue;
      row[columnIndex] = start;
      shortened.push([rowIndex, columnIndex]);
      if (digests) fingerprints.push(FINGERPRINT_PREFIX + digests[rowIndex]?.split(",")[place]);
    }
  }
  return digests ? { shortened, fingerprints } : { shortened };
}
