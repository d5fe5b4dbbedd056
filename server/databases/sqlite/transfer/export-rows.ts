import type { Cell } from "../../../../contracts/tables";
import type { ExportFormat, ExportRequest } from "../../../../contracts/transfer";
import { hasMarkedBytes } from "../../../../lib/stored-bytes";
import { cancelledError } from "../../../base/errors";
import { BAD_BYTES_IN_TEXT } from "../../sql/transfer/export/bad-bytes";
import { FileWriter } from "../../sql/transfer/export/file-writer";
import { csvLayout, jsonLayout, type Layout, sqlLayout } from "../../sql/transfer/export/layouts";
import type { Value } from "../connection/protocol";
import type { Session } from "../connection/session";
import { bytesOf, isPlainText, literalOf, quoteName, quoteTable } from "../sql";
import { fromCell, toCell } from "../values/cells";
import { csvLines } from "./csv";
import { type Selected, selectQuery, selectTable } from "./export-source";
import { hasQuickCsv, writeQuickCsv } from "./quick-csv";

const BATCH_ROWS = 2000;

const BAD_BYTE_TREATMENTS: Record<ExportFormat, string> = {
  ...BAD_BYTES_IN_TEXT,
  sql: "They are written as a CAST of their bytes, which sqlite3 restores exactly.",
};

/** A NUL is written as sqlite3 writes a line break, which holds in any encoding. */
function scriptLiteral(value: Value): string {
  if (typeof value !== "string" || isPlainText(value)) return literalOf(value);
  if (hasMarkedBytes(value)) return literalOf(value).slice(1);
  let number = 0;
  while (value.includes(`<NUL${number}>`)) number++;
  const stand = `<NUL${number}>`;
  return `replace(${literalOf(value.replaceAll("\0", stand))}, '${stand}', char(0))`;
}

/** A table's text keeps the quotes that tell it from a number, so that an import restores it. */
function jsonOf(cell: string, isComputed: boolean): string {
  const value = fromCell("any", cell);
  if (typeof value === "bigint" || Number.isFinite(value)) return cell;
  return JSON.stringify(isComputed && typeof value === "string" ? value : cell);
}

function layoutOf({ columns, table }: Selected, { format, raw }: ExportRequest): Layout {
  if (format === "csv") return csvLayout(columns, raw);
  if (format !== "sql") {
    const shapes = columns.map((column) =>
      column.style === "any"
        ? { ...column, toJson: (cell: string) => jsonOf(cell, !table) }
        : column,
    );
    return jsonLayout(shapes, format);
  }
  const valueAt = (cell: Cell, index: number): Value =>
    cell === null ? null : (fromCell(columns[index]?.style ?? "any", cell) ?? cell);
  return sqlLayout(
    columns.map(({ name }) => name),
    {
      opening: "BEGIN;\nPRAGMA defer_foreign_keys = ON;\n",
      table: table ? quoteTable(table) : "result",
      quoteName,
      literalOf: (cell, index) => scriptLiteral(valueAt(cell, index)),
      closing: "COMMIT;\n",
    },
  );
}

const isMarked = (value: Value): boolean => typeof value === "string" && hasMarkedBytes(value);

export async function exportRows(session: Session, request: ExportRequest): Promise<number> {
  const { source, format, raw } = request;
  const selected =
    "query" in source
      ? await selectQuery(session, source, format)
      : await selectTable(session, source, format === "sql");
  const styles = selected.columns.map(({ style }) => style);
  const writer = new FileWriter(layoutOf(selected, request), (chunk, rows) =>
    request.write(chunk, rows).catch(() => Promise.reject(cancelledError())),
  );
  let hasBadBytes = false;

  async function write(rows: Value[][]): Promise<void> {
    if (rows.length === 0) return;
    if (!hasBadBytes && rows.some((row) => row.some(isMarked))) {
      hasBadBytes = true;
      const message = `Some text holds bytes that are not valid UTF-8. ${BAD_BYTE_TREATMENTS[format]}`;
      request.onWarning?.({ kind: "invalid-bytes", message });
    }
    if (format !== "csv")
      return writer.rows(
        rows.map((row) => styles.map((style, at) => toCell(style, row[at] ?? null))),
      );
    const text = csvLines(styles, rows, raw);
    return writer.bytes(hasBadBytes ? bytesOf(text) : Buffer.from(text), rows.length);
  }

  async function slowly(sql: string, parameters: Cell[] = []): Promise<void> {
    let batch = await session.start(sql, parameters, BATCH_ROWS);
    while (!batch.isDone)
      [batch] = await Promise.all([session.more(BATCH_ROWS), write(batch.rows)]);
    await write(batch.rows);
  }

  request.onColumns?.(selected.columns);
  request.onStart(selected.estimatedRows);
  const { table, isWhole } = selected;
  if (format === "csv" && table && isWhole && hasQuickCsv(table))
    await writeQuickCsv(session, table, { writer, raw, slowly });
  else await slowly(selected.sql, selected.parameters);
  return writer.end();
}
