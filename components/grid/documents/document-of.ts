import { DEFAULT, type Field, type GridRow } from "../model";
import type { Sheet } from "../use-sheet";

/** A document's fields in their stored order, with what is staged for it counted in. */
export function documentFields(sheet: Sheet, row: GridRow): { field: Field; cell: string }[] {
  const staged = [...(sheet.staging.staged.get(row.id)?.values.keys() ?? [])];
  const fields = [
    ...(row.order ?? []).map((index) => sheet.fields[index]),
    ...staged.map((name) => sheet.fields.find((field) => field.name === name)),
  ];
  return [...new Set(fields)].flatMap((field) => {
    const cell = field ? sheet.valueAt(row, field) : null;
    return field && cell !== null && cell !== DEFAULT ? [{ field, cell }] : [];
  });
}
