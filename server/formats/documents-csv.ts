import { randomUUID } from "node:crypto";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { DocumentValue, Value } from "../../contracts/documents";
import type { ExportRequest } from "../../contracts/transfer";
import { plainTextOf, toCanonical } from "../../lib/documents/format";
import { formatCount } from "../../lib/format";
import { StudioError } from "../base/errors";
import { csvField } from "./csv-field";
import { guard } from "./formula-guard";

/** As many as a spreadsheet has. */
const MAX_COLUMNS = 16_384;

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

/** It has no name once it is open, so nothing is left behind however the process ends. */
async function openSpool(): Promise<FileHandle> {
  const path = join(tmpdir(), `studio-export-${randomUUID()}`);
  const spool = await open(path, "wx+", 0o600);
  await unlink(path);
  return spool;
}

/**
 * The header must name fields that only the last document has, so the rows wait in a temporary
 * file.
 */
export async function writeCsv(
  chunks: AsyncIterable<DocumentValue[]>,
  { raw, write, onRead }: ExportRequest,
): Promise<number> {
  const places = new Map<string, number>();
  const lengths: number[] = [];
  let count = 0;
  const spool = await openSpool();
  try {
    for await (const documents of chunks) {
      const block = Buffer.from(
        JSON.stringify(documents.map((document) => lineOf(document, places, raw))),
      );
      await spool.appendFile(block);
      lengths.push(block.length);
      count += documents.length;
      onRead(documents.length);
    }
    const names = places.size ? [...places.keys()] : ["_id"];
    await write(
      Buffer.from(`${names.map((name) => csvField(raw ? name : guard(name))).join(",")}\n`),
      0,
    );
    let position = 0;
    for (const length of lengths) {
      const { buffer } = await spool.read(Buffer.alloc(length), 0, length, position);
      position += length;
      const lines = JSON.parse(buffer.toString()) as Line[];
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
