import type { Value } from "@/contracts/documents";
import type { Row } from "@/contracts/tables";
import { asInserts, asJson, asMarkdown, jsonList } from "@/lib/copy-formats";
import { toCanonical, toShell } from "@/lib/documents/format";
import { parseValue } from "@/lib/documents/parse";
import { documentOf } from "@/lib/documents/value";
import { plural } from "@/lib/format";
import { tableApi } from "@/lib/paths";
import { fetchJson } from "../../client/api";
import { toast } from "../../ui/toast";
import { withWholeValues } from "../data/use-rows";
import { holdsDocuments, shownText } from "../documents/cells";
import { DEFAULT, type Field, type GridRow } from "../model";
import { holdsMarkedBytes, MARKED_BYTES, selectedFields, selectedRows } from "../sheet-actions";
import type { Sheet } from "../use-sheet";

type Format = "INSERT" | "JSON" | "Markdown";

function cellsOf(sheet: Sheet, row: GridRow, fields: Field[]): Row {
  return fields.map((field) => {
    const draft = sheet.valueAt(row, field);
    return draft === DEFAULT ? null : draft;
  });
}

function documentsText(sheet: Sheet, rows: GridRow[], fields: Field[], format: Format): string {
  if (format === "Markdown")
    return asMarkdown(
      fields,
      rows.map((row) => cellsOf(sheet, row, fields).map((cell) => cell && shownText(cell))),
    );
  const documents = rows.map((row) => {
    const placeOf = ({ index }: Field): number =>
      row.order?.includes(index) ? row.order.indexOf(index) : sheet.fields.length;
    const ordered = fields.toSorted((a, b) => placeOf(a) - placeOf(b));
    const cells = cellsOf(sheet, row, ordered);
    return documentOf(
      ordered.flatMap(({ name }, index): [string, Value][] => {
        const cell = cells[index];
        return cell ? [[name, parseValue(cell)]] : [];
      }),
    );
  });
  if (format === "JSON") return jsonList(documents.map(toCanonical));
  const collection = JSON.stringify(sheet.place.schema ? sheet.place.table : "result");
  const list = jsonList(documents.map((document) => toShell(document))).trimEnd();
  return `db.getCollection(${collection}).insertMany(${list})\n`;
}

/** The server writes them, since a literal depends on its column's exact type. */
async function tableInserts(sheet: Sheet, rows: GridRow[], fields: Field[]): Promise<string> {
  const { place } = sheet;
  const values = rows.map((row) =>
    fields
      .map((field) => [field.name, sheet.valueAt(row, field)])
      .filter(([, value]) => value !== DEFAULT),
  );
  const url = tableApi(place.database, place, "rows/inserts");
  const { statements } = await fetchJson<{ statements: string[] }>(url, undefined, {
    rows: values,
  });
  return `${statements.join("\n")}\n`;
}

function textOf(
  sheet: Sheet,
  rows: GridRow[],
  fields: Field[],
  format: Format,
): string | Promise<string> {
  const { sql } = sheet.spellings;
  if (!sql || holdsDocuments(sheet.table)) return documentsText(sheet, rows, fields, format);
  if (format === "INSERT" && sheet.place.schema) return tableInserts(sheet, rows, fields);
  const columns = fields.map((field) => ({ ...field, name: field.label ?? field.name }));
  const cells = rows.map((row) => cellsOf(sheet, row, fields));
  if (format === "INSERT") return asInserts(columns, cells, sql);
  return format === "JSON" ? asJson(columns, cells) : asMarkdown(columns, cells);
}

/** Copies the selected cells. Where only one column is selected, it copies those rows whole. */
export async function copyAs(sheet: Sheet, format: Format): Promise<void> {
  const selected = selectedFields(sheet);
  const wanted = selected.length > 1 ? selected : sheet.layout.columns;
  const isLeftOut = ({ masked, generated }: Field): boolean =>
    masked === true || (generated && format === "INSERT");
  const fields = wanted.filter((field) => !isLeftOut(field));
  const rows = await withWholeValues(sheet.place, sheet.table, selectedRows(sheet));
  if (holdsMarkedBytes(sheet, rows, fields))
    return toast("warn", "Nothing was copied.", MARKED_BYTES);
  if (fields.length === 0)
    return toast("warn", "Nothing was copied.", "The selected columns are masked or generated.");
  const text = await textOf(sheet, rows, fields, format);
  await navigator.clipboard.writeText(text);
  const leftOut = wanted.filter(isLeftOut).map(({ name, label }) => label ?? name);
  const note = leftOut.length
    ? `Masked or generated, and left out: ${leftOut.join(", ")}.`
    : undefined;
  toast("ok", `Copied ${plural(rows.length, "row")} as ${format}.`, note);
}
