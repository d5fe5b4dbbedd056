import type { DocumentValue, Value } from "../../contracts/documents";
import type { ExportRequest } from "../../contracts/transfer";
import { plainTextOf, toCanonical } from "../../lib/documents/format";
import { formatCount } from "../../lib/format";
import { StudioError } from "../base/errors";
import { Spool } from "../base/spool";
import { csvField } from "./csv-field";
import { guard } from "./formula-guard";

/** As many as a spreadsheet has. */
const MAX_COLUMNS = 16_384;

const NUMBER_OR_NULL: Value["type"][] = ["int", "long", "double", "decimal", "null"];

/** A row's text, and how many of the columns it covers. */
type Line = [text: string, width: number];

function cellOf(value: Value, raw: boolean): string {
  if (value.type === "null") return "";
  const text = plainTextOf(value) ?? toCanonical(value);
  return csvField(value.type === "string" && !raw ? guard(text) : text);
}

function lineOf({ fields }: DocumentValue, places: Map<string, number>, raw: boolean): Line {
  const cells = [""];
  for (const [name, value] of fields) {
    if (!places.has(name)) places.set(name, places.size);
    cells[places.get(name) as number] = cellOf(value, raw);
  }
  if (places.size > MAX_COLUMNS)
    throw new StudioError({
      code: "too_large",
      message: "These documents do not fit a CSV file.",
      why: `Between them they have more than ${formatCount(MAX_COLUMNS)} different fields.`,
      fix: "Export JSON or NDJSON, or a query with a projection.",
    });
  const text = cells.join(",");
  // An empty row gets the mark that an import takes off, or readers would skip it.
  return [!raw && /^'*,*$/.test(text) ? `'${text}` : text, cells.length];
}

function noteNonNumbers(documents: DocumentValue[], names: Set<string>): void {
  for (const [name, { type }] of documents.flatMap(({ fields }) => fields))
    if (!NUMBER_OR_NULL.includes(type)) names.add(name);
}

/**
 * The header must name fields that only the last document has, so the rows wait in a temporary
 * file.
 */
export async function writeCsv(
  chunks: AsyncIterable<DocumentValue[]>,
  { raw, write, onRead, onColumns }: ExportRequest,
): Promise<number> {
  const places = new Map<string, number>();
  const notNumeric = new Set<string>();
  let count = 0;
  const spool = new Spool<Line[]>();
  try {
    for await (const documents of chunks) {
      await spool.add(documents.map((document) => lineOf(document, places, raw)));
      if (onColumns) noteNonNumbers(documents, notNumeric);
      count += documents.length;
      onRead(documents.length);
    }
    const names = places.size ? [...places.keys()] : ["_id"];
    onColumns?.(names.map((name) => ({ kind: notNumeric.has(name) ? "text" : "decimal" })));
    await write(
      Buffer.from(`${names.map((name) => csvField(raw ? name : guard(name))).join(",")}\n`),
      0,
    );
    for await (const lines of spool.read()) {
      await write(
        Buffer.from(
          lines.map(([text, width]) => `${text}${",".repeat(names.length - width)}\n`).join(""),
        ),
        0,
      );
    }
    return count;
  } finally {
    await spool.close();
  }
}
