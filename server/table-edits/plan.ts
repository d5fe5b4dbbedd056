import type { Database } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import type { Script } from "../../contracts/migration-target";
import type { Review } from "../../contracts/plan-review";
import type { Project } from "../../contracts/project";
import type { Ddl, TableEdit, TableEditor } from "../../contracts/table-edits";
import type { TableName } from "../../contracts/tables";
import { StudioError } from "../base/errors";
import type { Consent } from "../migrations/consent";
import { scriptOf } from "../migrations/drafts/given-sql";
import { reviewPlan } from "../migrations/review";
import { sha256 } from "../migrations/sources/migration-files";
import { currentStudio } from "../runtime/studio";
import { type History, readHistory } from "./history";

export interface EditJob {
  project: Project;
  database: Database;
  table: TableName;
  edit: TableEdit;
  signal?: AbortSignal | undefined;
}

export interface EditPlan extends EditJob {
  id: string;
  ddl: Ddl;
  script: Script;
  history: History;
}

/** Their migrations carry a snapshot of the schema file, which only the tool can write. */
const PLANS_FROM_SCHEMA = ["Drizzle", "Prisma Next"];

export function editorOf({ tableEditor, engine, mask, settings }: Database): TableEditor {
  if (!tableEditor)
    throw new StudioError({
      code: "unsupported",
      message: `${engine} has no tables to change this way.`,
      why: "It is for SQL databases.",
      fix: 'Change a collection from its structure panel, or through its "structure" route.',
    });
  if (mask)
    throw new StudioError({
      code: "forbidden",
      message: `Only an admin can change the tables of "${settings.name}".`,
      why: "It has masked columns, which a rename, a default or a foreign key could reveal.",
      fix: "Ask an admin, or write a migration.",
    });
  return tableEditor;
}

export function migrationNameOf({ table, edit }: EditJob): string {
  const part = "column" in edit ? edit.column.name : "name" in edit && edit.name;
  const words = [edit.kind, table.table, part].filter(Boolean).join("_");
  return words.replace(/[^A-Za-z0-9]+/g, "_").slice(0, 80);
}

export async function planEdit(job: EditJob): Promise<EditPlan> {
  const { project, database, table, edit, signal } = job;
  const ddl = await editorOf(database).write(table, edit, signal);
  const history = await readHistory(project, database, signal);
  const sql = scriptOf(ddl.up);
  const id = sha256(JSON.stringify([database.settings.name, sql]));
  const script: Script = {
    id: migrationNameOf(job),
    file: "the generated DDL",
    sql,
    checksum: id,
    runsInTransactionOf: history.source.migrations.at(-1)?.runsInTransactionOf,
    // A default is a teammate's SQL, so its rehearsal is kept from this machine.
    isUploaded: currentStudio().team !== undefined,
  };
  return { ...job, id, ddl, script, history };
}

function cautionsAbout({ history, database, edit }: EditPlan): string[] {
  const renames = "to" in edit && edit.to !== undefined;
  return [
    history.pending.length > 0 &&
      `This was reviewed against the database as it is now, without its pending migrations: ${history.pending.join(", ")}.`,
    renames &&
      Boolean(database.settings.masked?.length) &&
      'If this renames a masked column or its table, first add the new name to "masked" in the config.',
  ].filter((caution) => caution !== false);
}

export async function reviewEdit(plan: EditPlan, withData: Consent | undefined): Promise<Review> {
  const { project, database, script, history, ddl } = plan;
  const outline = await database.migrations.outline(script);
  // The engine's own parser has the last word on where statements end.
  if (outline.steps.length > ddl.up.length)
    throw new StudioError({
      code: "invalid_input",
      message: "A type or a default holds a statement of its own.",
      why: "Each must be a single type or expression.",
      fix: "Correct it, or write a migration.",
    });
  const reviewed = {
    id: plan.id,
    database: database.settings.name,
    source: history.source.kind,
    language: database.capabilities.language,
    target: { node: null },
    position: [],
    migrations: [{ ...outline, id: script.id, outOfOrder: false, destructive: [] }],
    obstacles: [],
  };
  const planned = { plan: reviewed, scripts: [script] };
  const review = await reviewPlan(project, history.source, database, planned, plan.signal, {
    withData,
  });
  return {
    ...review,
    notes: [...(ddl.notes ?? []), ...review.notes],
    cautions: [...cautionsAbout(plan), ...(review.cautions ?? [])],
  };
}

export function assertReviewed({ id }: EditPlan, planId: string): void {
  if (id === planId) return;
  throw new StudioError({
    code: "conflict",
    message: "This is not the DDL that was reviewed. Nothing was changed.",
    why: "The table or the edit has changed since the review.",
    fix: "Review the edit again, and send the planId of that review.",
  });
}

function mayAlterRows(edit: TableEdit): boolean {
  if (edit.kind === "alter-column") return edit.type !== undefined;
  return edit.kind === "drop-column" || edit.kind === "drop-table";
}

export function whyNotRun({ database, history, edit }: EditPlan): ErrorBody | null {
  const { name, readOnly, protected: isProtected, approveAboveRows } = database.settings;
  const refusal = (why: string): ErrorBody => ({
    code: "forbidden",
    message: `This cannot be run directly on "${name}".`,
    why,
    fix: "Make it a migration, and apply that.",
  });
  if (readOnly) return refusal("The database is read-only.");
  if (isProtected) return refusal("The database is protected.");
  if (history.exists)
    return refusal("The database has a history of migrations, which would not know of the change.");
  if (approveAboveRows !== undefined && mayAlterRows(edit))
    return refusal("Large changes to its rows need approval, and this could change every row.");
  return null;
}

export function whyNotSave({ history, ddl }: EditPlan): ErrorBody | null {
  const { name } = history.source.tool;
  if (history.followsProject && PLANS_FROM_SCHEMA.includes(name))
    return {
      code: "unsupported_tool",
      message: `${name} makes each migration from its schema file.`,
      why: "If this DDL were saved by itself, the next generated migration would repeat or undo it.",
      fix: 'Make the change in that file. Then draft it on the Migrations page, or with "studio migration new".',
    };
  if (history.obstacle) return history.obstacle;
  if (!ddl.restates || history.pending.length === 0) return null;
  return {
    code: "conflict",
    message: "This cannot be saved while migrations are pending.",
    why: `The DDL repeats the present definition, so it could undo ${history.pending.join(", ")}.`,
    fix: "Apply them first, and then make the edit again.",
  };
}
