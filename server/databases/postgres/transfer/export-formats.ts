import type { Cell, Row } from "../../../../contracts/tables";
import type { ExportFormat } from "../../../../contracts/transfer";
import { distinctNames, jsonRowEncoder } from "../../../../lib/json-rows";
import { hasMarkedBytes, spellMarked } from "../../../../lib/stored-bytes";
import { csvField } from "../../../formats/csv-field";
import { FORMULA_START, guard, holdsFreeText } from "../../../formats/formula-guard";
import type { PostgresColumn } from "../catalog/column-types";
import { UNCHECKED_ENCODING } from "../catalog/encoding";
import type { Session } from "../connection/session";
import { asText, isNull } from "../rows/expressions";
import { quoteName, quoteTable, quoteValue } from "../sql";
import { SPELLINGS } from "../values/spellings";
import type { Selected } from "./export-source";
import { isComputed } from "./import-target";
import { advanceStatement, fedColumns } from "./sequences";

export interface Layout {
  copy: string;
  opening: string;
  /** Undefined when the server's own output is the file's. */
  encode: ((rows: Row[], isFirst: boolean) => string) | undefined;
  closing: string;
}

const ROWS_A_STATEMENT = 100;
/**
 * Tab, line breaks, space, ' + - = and @. Looking at one byte first spares most values the pattern.
 */
const SUSPECT_FIRSTS = "9, 10, 13, 32, 39, 43, 45, 61, 64";

function guarded(column: PostgresColumn): string {
  if (!holdsFreeText(column)) return quoteName(column.name);
  const text = asText(column);
  const matches = `${text} COLLATE "C" ~ ${quoteValue(`^${FORMULA_START}`)}`;
  return `CASE WHEN ${text}::"char"::int4 IN (${SUSPECT_FIRSTS}) AND ${matches} THEN '''' || ${text} ELSE ${text} END`;
}

/**
 * A row of NULLs would be an empty line, which readers skip. It gets an apostrophe, which a
 * spreadsheet shows as an empty cell.
 */
function guardedOutputs([first, ...others]: PostgresColumn[]): string[] {
  if (!first) return [];
  const outputs = [first, ...others].map(guarded);
  if (
    others.some(({ traits }) => traits.neverNull) ||
    (first.traits.neverNull && !holdsFreeText(first))
  )
    return outputs;
  const text = asText(first);
  const bare = [...others.map(isNull), `coalesce(${text} COLLATE "C" ~ '^''+$', true)`].join(
    " AND ",
  );
  return outputs.with(
    0,
    `CASE WHEN ${bare} THEN concat('''', ${text}) ELSE ${holdsFreeText(first) ? outputs[0] : text} END`,
  );
}

/**
 * A database without an encoding sends its bytes as they are. Asked for UTF-8, it would fail at the
 * first bad one.
 */
function copyStatement(
  { select, encoding }: Selected,
  outputs: string[],
  format: "csv" | "text",
): string {
  const asStored = encoding === UNCHECKED_ENCODING ? `, ENCODING '${encoding}'` : "";
  return `COPY (${select(outputs)}) TO STDOUT (FORMAT ${format}${asStored})`;
}

const namesOf = (columns: PostgresColumn[]): string[] => columns.map(({ name }) => quoteName(name));

function csvLayout(selected: Selected, raw: boolean): Layout {
  const { columns, headings } = selected;
  return {
    copy: copyStatement(selected, raw ? namesOf(columns) : guardedOutputs(columns), "csv"),
    opening: `${headings.map((heading) => csvField(raw ? heading : guard(heading))).join(",")}\n`,
    encode: undefined,
    closing: "",
  };
}

const copyOf = (selected: Selected, columns = selected.columns): string =>
  copyStatement(selected, namesOf(columns), "text");

function jsonLayout(selected: Selected, isList: boolean): Layout {
  const encode = jsonRowEncoder(
    selected.columns.map(({ kind }, index) => ({
      kind,
      valueType: SPELLINGS.valueTypes[kind],
      name: selected.headings[index] ?? "",
    })),
  );
  return isList
    ? {
        copy: copyOf(selected),
        opening: "[",
        encode: (rows, isFirst) => `${isFirst ? "" : ","}\n${rows.map(encode).join(",\n")}`,
        closing: "\n]\n",
      }
    : {
        copy: copyOf(selected),
        opening: "",
        encode: (rows) => `${rows.map(encode).join("\n")}\n`,
        closing: "",
      };
}

function literalOf(cell: Cell, column: PostgresColumn | undefined): string {
  if (cell !== null && column?.kind === "integer") return cell;
  if (cell === null || !hasMarkedBytes(cell)) return quoteValue(cell);
  return `E'${spellMarked(cell.replace(/['\\]/g, "$&$&"))}'`;
}

/** One transaction, so that a file that was cut short stores nothing. */
async function sqlLayout(session: Session, selected: Selected): Promise<Layout> {
  const { relation, headings } = selected;
  const columns = selected.columns.filter(
    (column) => relation?.kind === "view" || !isComputed(column),
  );
  const names = relation
    ? columns.map(({ name }) => name)
    : distinctNames(headings.map((name) => ({ name })));
  const overriding = columns.some(({ generated }) => generated) ? " OVERRIDING SYSTEM VALUE" : "";
  const insert = `INSERT INTO ${relation ? quoteTable(relation) : "result"} (${names.map(quoteName).join(", ")})${overriding} VALUES\n`;
  const tuple = (row: Row): string =>
    `(${row.map((cell, index) => literalOf(cell, columns[index])).join(", ")})`;
  const advances = relation
    ? (await fedColumns(session, relation)).map((fed) => `${advanceStatement(relation, fed)};\n`)
    : [];
  return {
    copy: copyOf(selected, columns),
    opening: "BEGIN;\nSET LOCAL client_encoding = 'UTF8';\n",
    encode: (rows) =>
      Array.from(
        { length: Math.ceil(rows.length / ROWS_A_STATEMENT) },
        (_, part) =>
          `${insert}${rows
            .slice(part * ROWS_A_STATEMENT, (part + 1) * ROWS_A_STATEMENT)
            .map(tuple)
            .join(",\n")};\n`,
      ).join(""),
    closing: `${advances.join("")}COMMIT;\n`,
  };
}

export async function layoutFor(
  session: Session,
  selected: Selected,
  format: ExportFormat,
  raw: boolean,
): Promise<Layout> {
  if (format === "sql") return sqlLayout(session, selected);
  return format === "csv" ? csvLayout(selected, raw) : jsonLayout(selected, format === "json");
}
