// The files of the studio's own folder, together with those of migrations that it still lacks.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { MigrationSource } from "../../../contracts/migrations";
import type { UploadedFile } from "../../../contracts/uploads";
import type { Journal } from "../tools/drizzle/source";
import type { CopiedFile } from "./copy";
import { JOURNAL, pathsOfHistory } from "./tools";

export interface Addition {
  id: string;
  files: UploadedFile[];
}

function parseJournal(text: CopiedFile["text"]): Journal {
  return JSON.parse(
    typeof text === "string" ? text.replace(/^\uFEFF/, "") : new TextDecoder().decode(text),
  );
}

/** Drizzle's journal lists the whole history, so a migration takes only its own entry along. */
function withEntry(journal: CopiedFile["text"] | undefined, uploaded: string, id: string): string {
  const theirs = parseJournal(uploaded);
  const entries = journal === undefined ? [] : parseJournal(journal).entries;
  for (const entry of theirs.entries.filter(({ tag }) => tag === id)) {
    const later = entries.findIndex(({ when }) => when > entry.when);
    entries.splice(later === -1 ? entries.length : later, 0, entry);
  }
  return JSON.stringify({ ...theirs, entries });
}

export function mergeFiles(own: MigrationSource, additions: Addition[]): CopiedFile[] {
  const files = new Map<string, CopiedFile["text"]>(
    pathsOfHistory(own)
      .filter((path) => !path.startsWith("../"))
      .map((path) => [path, readFileSync(join(own.dir, path))]),
  );
  for (const { id, files: added } of additions)
    for (const { path, text } of added) {
      if (path === JOURNAL) files.set(path, withEntry(files.get(path), text, id));
      else if (!files.has(path)) files.set(path, text);
    }
  return [...files].map(([path, text]) => ({ path, text }));
}
