import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { AuditEntry, AuditLog, AuditSearch } from "../../contracts/audit";
import { plural } from "../../lib/format";
import { isStudioError } from "../base/errors";
import { writeError } from "../base/write-file";
import { spellingsOf } from "./details";
import { assertUtf8, type Line, LOG_NAME, NEWLINE, readLines } from "./file-lines";

/** Saved queries are meant for version control. Files that hold row values or passwords are not. */
function createStudioFolder(folder: string): void {
  mkdirSync(folder, { recursive: true });
  if (!existsSync(join(folder, ".gitignore")))
    writeFileSync(join(folder, ".gitignore"), "/audit.jsonl\n/state/\n");
}

/** One write in append mode, so that the lines of two processes cannot mix. */
async function appendLine(file: string, line: Line): Promise<void> {
  try {
    createStudioFolder(dirname(file));
    const handle = await open(file, "a+", 0o600);
    try {
      // Appending UTF-8 to a file in another encoding would make it unrecoverable.
      await assertUtf8(handle, file);
      const { size } = await handle.stat();
      const { buffer: last } = await handle.read(Buffer.from("\n"), 0, 1, Math.max(0, size - 1));
      // If a crash left half a line, start a new one, so that only that line is lost.
      const bytes = Buffer.from(`${last[0] === NEWLINE ? "" : "\n"}${JSON.stringify(line)}\n`);
      if ((await handle.write(bytes)).bytesWritten < bytes.length)
        throw Object.assign(new Error(), { code: "ENOSPC" });
      await handle.datasync();
    } finally {
      await handle.close();
    }
  } catch (error) {
    throw isStudioError(error) ? error : writeError(file, error);
  }
}

function matches(
  entry: AuditEntry,
  { id, text, actor, action, database, status, from, to }: AuditSearch,
): boolean {
  const at = new Date(entry.at);
  const all = (): string =>
    [
      entry.actor,
      entry.action,
      JSON.stringify(entry.details),
      JSON.stringify(entry.outcome?.details ?? {}),
    ].join(" ");
  return (
    (!id || entry.id === id) &&
    (!actor || entry.actor === actor) &&
    (!action || `${entry.action}.`.startsWith(`${action}.`)) &&
    (!database || entry.database === database) &&
    (!status || (status === "override" ? entry.override : entry.outcome?.status === status)) &&
    (!from || at >= from) &&
    (!to || at < to) &&
    (!text || spellingsOf(text).some((one) => all().toLowerCase().includes(one.toLowerCase())))
  );
}

/** Joins each intent to its outcome, which is on a later line. */
async function* entriesFromTheEnd(
  file: string,
  warn: (warning: string) => void,
): AsyncIterable<AuditEntry> {
  const outcomes = new Map<string, AuditEntry["outcome"]>();
  for await (const line of readLines(file, warn)) {
    if (!("of" in line)) {
      yield { ...line, outcome: outcomes.get(line.id) ?? null };
      outcomes.delete(line.id);
    } else outcomes.set(line.of, { at: line.at, status: line.status, details: line.details });
  }
  if (outcomes.size)
    warn(
      `${LOG_NAME} has ${plural(outcomes.size, "outcome")} without an entry. Lines were removed, damaged or reordered.`,
    );
}

/** Local mode's log: a line for each intent, and a later one for its outcome. */
export function fileAuditLog(root: string): AuditLog {
  const file = join(root, LOG_NAME);
  return {
    append: (entry) => appendLine(file, entry),
    conclude: (id, outcome) => appendLine(file, { of: id, ...outcome }),
    async *search(search, before, warn = () => undefined) {
      let isReached = before === undefined;
      for await (const entry of entriesFromTheEnd(file, warn)) {
        if (isReached && matches(entry, search)) yield entry;
        isReached ||= entry.id === before;
      }
    },
  };
}
