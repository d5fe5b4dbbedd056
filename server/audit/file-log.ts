import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { dirname, join } from "node:path";
import { writeError } from "../config/write-file";
import { StudioError, systemCodeOf } from "../errors";
import { spellingsOf } from "./details";
import type { AuditEntry, AuditLog, AuditSearch } from "./types";

const CHUNK_BYTES = 256 * 1024;
const NEWLINE = 10;

type Line = (Omit<AuditEntry, "outcome"> & { of?: undefined }) | (NonNullable<AuditEntry["outcome"]> & { of: string });

/** Saved queries are meant for version control. What holds rows' values or passwords is not. */
function createStudioFolder(folder: string): void {
  mkdirSync(folder, { recursive: true });
  if (!existsSync(join(folder, ".gitignore"))) writeFileSync(join(folder, ".gitignore"), "/audit.jsonl\n/state/\n");
}

/** One write in append mode, so that the lines of two processes cannot mix. */
async function appendLine(file: string, line: Line): Promise<void> {
  try {
    createStudioFolder(dirname(file));
    const handle = await open(file, "a+", 0o600);
    try {
      const { size } = await handle.stat();
      const { buffer: last } = await handle.read(Buffer.from("\n"), 0, 1, Math.max(0, size - 1));
      // After a crash in the middle of a line, that line alone is lost.
      const bytes = Buffer.from(`${last[0] === NEWLINE ? "" : "\n"}${JSON.stringify(line)}\n`);
      if ((await handle.write(bytes)).bytesWritten < bytes.length) throw Object.assign(new Error(), { code: "ENOSPC" });
      await handle.datasync();
    } finally {
      await handle.close();
    }
  } catch (error) {
    throw writeError(file, error);
  }
}

function encodingError(file: string): StudioError {
  return new StudioError({
    code: "invalid_input",
    message: `${file} cannot be read.`,
    why: "It has been saved as UTF-16, and the studio writes UTF-8.",
    fix: "Convert it to UTF-8, or move it away to start a new log.",
  });
}

async function* linesFromTheEnd(file: string): AsyncIterable<string> {
  const handle = await open(file).catch((error: unknown) =>
    systemCodeOf(error) === "ENOENT" ? undefined : Promise.reject(error),
  );
  if (!handle) return;
  try {
    // JSON in UTF-8 has no zero byte. Without this, every line would be skipped as torn.
    const { buffer: start, bytesRead } = await handle.read(Buffer.alloc(4), 0, 4, 0);
    if (start.subarray(0, bytesRead).includes(0) && start.some(Boolean)) throw encodingError(file);
    let later: Buffer[] = [];
    for (let end = (await handle.stat()).size; end > 0; end -= CHUNK_BYTES) {
      const length = Math.min(end, CHUNK_BYTES);
      let { buffer: chunk } = await handle.read(Buffer.alloc(length), 0, length, end - length);
      for (let at = chunk.lastIndexOf(NEWLINE); at >= 0; at = chunk.lastIndexOf(NEWLINE)) {
        yield Buffer.concat([chunk.subarray(at + 1), ...later]).toString();
        [chunk, later] = [chunk.subarray(0, at), []];
      }
      later.unshift(chunk);
    }
    yield Buffer.concat(later).toString();
  } finally {
    await handle.close();
  }
}

function parseLine(text: string): Line | undefined {
  try {
    const line = JSON.parse(text.trim()) as Line;
    return typeof line.at === "string" ? line : undefined;
  } catch {
    return undefined;
  }
}

function matches(entry: AuditEntry, { text, actor, action, database, status, from, to }: AuditSearch): boolean {
  const at = new Date(entry.at);
  const all = (): string =>
    [entry.actor, entry.action, JSON.stringify(entry.details), JSON.stringify(entry.outcome?.details ?? {})].join(" ");
  return (
    (!actor || entry.actor === actor) &&
    (!action || `${entry.action}.`.startsWith(`${action}.`)) &&
    (!database || entry.database === database) &&
    (!status || (status === "override" ? entry.override : entry.outcome?.status === status)) &&
    (!from || at >= from) &&
    (!to || at < to) &&
    (!text || spellingsOf(text).some((one) => all().toLowerCase().includes(one.toLowerCase())))
  );
}

/** Local mode's log: a line for each intent, and a later one for its outcome. */
export function fileAuditLog(root: string): AuditLog {
  const file = join(root, ".studio", "audit.jsonl");
  return {
    append: (entry) => appendLine(file, entry),
    conclude: (id, outcome) => appendLine(file, { of: id, ...outcome }),
    async *search(search, before) {
      const outcomes = new Map<string, AuditEntry["outcome"]>();
      let isReached = before === undefined;
      for await (const text of linesFromTheEnd(file)) {
        const line = parseLine(text);
        if (line?.of !== undefined) outcomes.set(line.of, { at: line.at, status: line.status, details: line.details });
        if (!line || line.of !== undefined) continue;
        const entry = { ...line, outcome: outcomes.get(line.id) ?? null };
        outcomes.delete(line.id);
        if (isReached && matches(entry, search)) yield entry;
        isReached ||= line.id === before;
      }
    },
  };
}
