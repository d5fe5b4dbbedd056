import type { Cell, Column, Row } from "../../../../../contracts/tables";
import { jsonRowEncoder } from "../../../../../lib/json-rows";
import { csvField } from "../../../../formats/csv-field";
import { guard, holdsFreeText } from "../../../../formats/formula-guard";

export type ExportColumn = Pick<Column, "name" | "kind" | "valueType">;

/** How a file is put together from rows of text. */
export interface Layout {
  opening: string;
  /** It is never given an empty list. */
  encode(rows: Row[], isFirst: boolean): string;
  closing: string;
}

/** How an engine writes a file of INSERTs. */
export interface ScriptStyle {
  /** Begins one transaction, so that a file that was cut short stores nothing. */
  opening: string;
  /** Quoted. */
  table: string;
  quoteName(name: string): string;
  /** `index` is the column's place in the row. */
  literalOf(cell: Cell, index: number): string;
  closing: string;
}

const ROWS_A_STATEMENT = 100;
/** Well under what any server takes in one statement. A longer row gets a statement to itself. */
const STATEMENT_LENGTH = 256 * 1024;
const BARE_LINE = /^'*,*$/;

export function csvLayout(columns: ExportColumn[], raw: boolean): Layout {
  const guarded = columns.map((column) => !raw && holdsFreeText(column));
  const fieldOf = (cell: Cell, index: number): string =>
    cell === null ? "" : csvField(guarded[index] ? guard(cell) : cell);
  function lineOf(row: Row): string {
    const line = row.map(fieldOf).join(",");
    // Readers skip a row of NULLs. It gets an apostrophe, which an import takes off again.
    return !raw && BARE_LINE.test(line) ? `'${line}` : line;
  }
  return {
    opening: `${columns.map(({ name }) => csvField(raw ? name : guard(name))).join(",")}\n`,
    encode: (rows) => `${rows.map(lineOf).join("\n")}\n`,
    closing: "",
  };
}

export function jsonLayout(columns: ExportColumn[], format: "json" | "ndjson"): Layout {
  const objectOf = jsonRowEncoder(columns);
  if (format === "ndjson")
    return { opening: "", encode: (rows) => `${rows.map(objectOf).join("\n")}\n`, closing: "" };
  return {
    opening: "[",
    encode: (rows, isFirst) => `${isFirst ? "" : ","}\n${rows.map(objectOf).join(",\n")}`,
    closing: "\n]\n",
  };
}

/** `names` must be distinct. */
export function sqlLayout(names: string[], style: ScriptStyle): Layout {
  const insert = `INSERT INTO ${style.table} (${names.map(style.quoteName).join(", ")}) VALUES\n`;
  function encode(rows: Row[]): string {
    const statements: string[][] = [];
    let length = 0;
    for (const row of rows) {
      const tuple = `(${row.map(style.literalOf).join(", ")})`;
      const open = statements.at(-1);
      length += tuple.length;
      if (open && open.length < ROWS_A_STATEMENT && length <= STATEMENT_LENGTH) {
        open.push(tuple);
        continue;
      }
      statements.push([tuple]);
      length = tuple.length;
    }
    return statements.map((tuples) => `${insert}${tuples.join(",\n")};\n`).join("");
  }
  return { opening: style.opening, encode, closing: style.closing };
}
