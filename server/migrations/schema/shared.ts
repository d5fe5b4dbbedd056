import { existsSync } from "node:fs";
import type { SchemaChange, SchemaStep, SqlFile } from "../../../contracts/schema";
import type { SyncPlan } from "../../../contracts/schema-commands";
import { StudioError } from "../../base/errors";
import { readSqlFile, sha256 } from "../sources/migration-files";

const MAX_LISTED = 20;

export function listed(lines: string[]): string {
  return [
    ...lines.slice(0, MAX_LISTED),
    ...(lines.length > MAX_LISTED ? [`and ${lines.length - MAX_LISTED} more`] : []),
  ].join("\n");
}

export function readSchemaFile(file: string): SqlFile | undefined {
  return existsSync(file) ? { file, sql: readSqlFile(file).sql } : undefined;
}

export function toSyncPlan(steps: SchemaStep[], unwritten: SchemaChange[] = []): SyncPlan {
  const plan = { id: sha256(JSON.stringify(steps)).slice(0, 16), steps };
  if (unwritten.length === 0) return plan;
  const objects = unwritten.map(({ kind, object }) => `${kind} ${object}`).join(", ");
  return {
    ...plan,
    unwritten,
    note: `These differences remain, because the studio cannot write their SQL: ${objects}.`,
  };
}

export function assertAdditive(steps: SchemaStep[]): void {
  const conflicts = steps.filter((step) => step.class !== "additive");
  if (conflicts.length === 0) return;
  throw new StudioError({
    code: "schema_conflict",
    message: "The database conflicts with the declared schema. Nothing was changed.",
    why: `"db init" only adds, and these steps would be needed:\n${listed(conflicts.map(({ sql }) => sql))}`,
    fix: 'Make the declared schema agree with the database, or use "studio db update" on a development database.',
  });
}

export function standsElsewhereError(position: string): StudioError {
  return new StudioError({
    code: "schema_conflict",
    message: "The database stands elsewhere in the migration history. Nothing was changed.",
    why: `It is at ${position}, which is not the declared schema. Adding to it would leave its ledger wrong.`,
    fix: 'Move it with "studio migration apply", after "studio migration new" if the declared schema is ahead of the migrations.',
  });
}

export function nothingToCompareError(schemaFile: string): StudioError {
  return new StudioError({
    code: "not_found",
    message: "There is nothing to compare the database with.",
    why: `The studio found no migrations, and there is no ${schemaFile}.`,
    fix: 'Name the migrations folder with --dir, or write the schema file with "studio db infer".',
  });
}

export function unsignableError(changes: SchemaChange[]): StudioError {
  return new StudioError({
    code: "schema_conflict",
    message: "The database does not match that point of the history, so it was not signed.",
    why: listed(
      changes.map(
        ({ kind, object, change, detail }) =>
          `${kind} ${object} is ${change}${detail ? ` (${detail})` : ""}`,
      ),
    ),
    fix: "Name the point it really stands at with --to, or reconcile the differences first.",
  });
}

export function wouldOverwriteError(file: string): StudioError {
  return new StudioError({
    code: "confirmation_required",
    message: `${file} exists already.`,
    why: "Writing the database's schema there would replace what it declares.",
    fix: "Pass --force to replace it.",
  });
}
