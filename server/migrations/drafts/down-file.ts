import { existsSync } from "node:fs";
import type { StudioError } from "../../base/errors";
import { writeFileAtomically } from "../../base/write-file";
import { historyError } from "../errors";

function leftoverDownError(file: string): StudioError {
  return historyError(
    file,
    "the new migration's down file exists already. Nothing was written.",
    "It may be left from a migration that was deleted.",
    "Delete it, or choose another name.",
  );
}

export function blankDown(id: string): string {
  return `-- Write the SQL that undoes ${id} here. Until then, it cannot be rolled back.\n`;
}

export function writeWithDown(
  file: string,
  sql: string,
  down: { file: string; sql: string },
): void {
  if (existsSync(down.file)) throw leftoverDownError(down.file);
  writeFileAtomically(file, sql);
  writeFileAtomically(down.file, down.sql);
}
