import type { DocumentValue } from "../../../../contracts/documents";
import type { Row, RowPage } from "../../../../contracts/tables";
import { toCanonical } from "../../../../lib/documents/format";
import { typeNameOf } from "../../../../lib/documents/value";
import { formatCount } from "../../../../lib/format";
import { StudioError } from "../../../base/errors";

const MAX_CELLS = 5_000_000;

/** Documents as rows, with a column for each top-level field that any of them has. */
export function toRows(
  documents: DocumentValue[],
  preview = Number.POSITIVE_INFINITY,
): Omit<RowPage, "nextCursor"> {
  const columns = new Map<string, { index: number; types: Set<string> }>();
  const fieldOrder = documents.map(({ fields }) =>
    fields.map(([name, value]) => {
      const column = columns.get(name) ?? { index: columns.size, types: new Set<string>() };
      columns.set(name, column);
      column.types.add(typeNameOf(value));
      return column.index;
    }),
  );
  if (columns.size * documents.length > MAX_CELLS)
    throw new StudioError({
      code: "too_large",
      message: "These documents do not fit a grid.",
      why: `Between them they have ${formatCount(columns.size)} different fields.`,
      fix: "Ask for fewer, or use a projection.",
    });
  const shortened: [number, number][] = [];
  const rows = documents.map(({ fields }, rowIndex) => {
    const row: Row = new Array(columns.size).fill(null);
    for (const [place, [name, value]] of fields.entries()) {
      const index = fieldOrder[rowIndex]?.[place] as number;
      const text = toCanonical(value);
      const isCut = text.length > preview && name !== "_id";
      if (isCut) shortened.push([rowIndex, index]);
      row[index] = isCut ? text.slice(0, preview).replace(/[\ud800-\udbff]$/, "") : text;
    }
    return row;
  });
  return {
    columns: [...columns].map(([name, { types }]) => ({ name, type: [...types].join(" | ") })),
    rows,
    fieldOrder,
    ...(shortened.length && { shortened }),
  };
}
