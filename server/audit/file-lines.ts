// Reads local mode's audit log from its end. The file may have been torn by a crash, or saved by an
// editor.

import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { z } from "zod";
import type { AuditEntry } from "../../contracts/audit";
import { plural } from "../../lib/format";
import { StudioError, systemCodeOf } from "../base/errors";

export const LOG_NAME = ".studio/audit.jsonl";
export const NEWLINE = 10;

const CHUNK_BYTES = 256 * 1024;
const MAX_NAMED = 5;

const at = z.string().refine((text) => !Number.isNaN(Date.parse(text)));
const details = z.object({});

const lineSchema = z.union([
  z.object({
    of: z.string(),
    at,
    status: z.enum(["done", "failed", "refused", "unknown"]),
    details,
  }),
  z.object({
    id: z.string(),
    at,
    actor: z.string(),
    action: z.string(),
    database: z.string().nullish(),
    details,
  }),
]);

export type Line =
  Omit<AuditEntry, "outcome"> | (NonNullable<AuditEntry["outcome"]> & { of: string });

/** JSON in UTF-8 has no zero byte. */
export async function assertUtf8(handle: FileHandle, file: string): Promise<void> {
  const { buffer: start, bytesRead } = await handle.read(Buffer.alloc(4), 0, 4, 0);
  if (!start.subarray(0, bytesRead).includes(0) || !start.some(Boolean)) return;
  throw new StudioError({
    code: "invalid_input",
    message: `${file} cannot be read.`,
    why: "It has been saved as UTF-16, and the studio writes UTF-8.",
    fix: "Convert it to UTF-8, or move it away to start a new log.",
  });
}

async function* rawLines(handle: FileHandle): AsyncIterable<{ bytes: Buffer; offset: number }> {
  let later: Buffer[] = [];
  for (let end = (await handle.stat()).size; end > 0; end -= CHUNK_BYTES) {
    const start = Math.max(0, end - CHUNK_BYTES);
    let { buffer: chunk } = await handle.read(Buffer.alloc(end - start), 0, end - start, start);
    for (let cut = chunk.lastIndexOf(NEWLINE); cut >= 0; cut = chunk.lastIndexOf(NEWLINE)) {
      yield { bytes: Buffer.concat([chunk.subarray(cut + 1), ...later]), offset: start + cut + 1 };
      chunk = chunk.subarray(0, cut);
      later = [];
    }
    later.unshift(chunk);
  }
  yield { bytes: Buffer.concat(later), offset: 0 };
}

async function lineNumberAt(file: string, offset: number): Promise<number> {
  let number = 1;
  if (offset === 0) return number;
  for await (const chunk of createReadStream(file, { end: offset - 1 }) as AsyncIterable<Buffer>)
    for (let cut = chunk.indexOf(NEWLINE); cut >= 0; cut = chunk.indexOf(NEWLINE, cut + 1))
      number++;
  return number;
}

function parseLine(text: string): Line | undefined {
  try {
    const line: unknown = JSON.parse(text);
    // The line itself, so that an export keeps the fields that a newer release has added.
    return lineSchema.safeParse(line).success ? (line as Line) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * The records on one line, the last first. There are several where an editor ended the lines with
 * CR alone.
 */
function recordsIn(bytes: Buffer): { records: Line[]; fault: string | undefined } {
  const texts = bytes
    .toString()
    .split("\r")
    .map((text) => text.trim())
    .filter(Boolean);
  const records = texts.flatMap((text) => parseLine(text) ?? []).reverse();
  if (records.length < texts.length)
    return { records, fault: "is not a whole audit record, and is left out" };
  return {
    records,
    fault: isUtf8(bytes) ? undefined : "is not UTF-8, so some characters are shown as \uFFFD",
  };
}

/** The last line first. */
export async function* readLines(
  file: string,
  warn: (warning: string) => void,
): AsyncIterable<Line> {
  const handle = await open(file).catch((error: unknown) =>
    systemCodeOf(error) === "ENOENT" ? undefined : Promise.reject(error),
  );
  if (!handle) return;
  let faults = 0;
  try {
    await assertUtf8(handle, file);
    for await (const { bytes, offset } of rawLines(handle)) {
      const { records, fault } = recordsIn(bytes);
      if (fault && ++faults <= MAX_NAMED)
        warn(`Line ${await lineNumberAt(file, offset)} of ${LOG_NAME} ${fault}.`);
      yield* records;
    }
  } finally {
    if (faults > MAX_NAMED)
      warn(`${LOG_NAME} has ${plural(faults - MAX_NAMED, "more damaged line")}.`);
    await handle.close();
  }
}
