// The plan of a request that brings its own files, and how those files compare with the studio's.

import type { StoredRequest } from "../../contracts/approvals";
import type { Database } from "../../contracts/engine";
import type { Script } from "../../contracts/migration-target";
import type { DatabaseStatus, MigrationSource } from "../../contracts/migrations";
import type { Project } from "../../contracts/project";
import type { StoredFile, StoredUpload, Upload, UploadedFile } from "../../contracts/uploads";
import { isStudioError, StudioError } from "../base/errors";
import { buildPlan, type Planned } from "../migrations/plan";
import { type FoundSource, sourceOrEmpty } from "../migrations/sources/find-source";
import { lookupFor } from "../migrations/sources/lookup";
import { sha256 } from "../migrations/sources/migration-files";
import { targetFor } from "../migrations/targets";
import { readUpload } from "../migrations/uploads/read-upload";
import { contentHash, ledgerNameOf, pathsOf, SHARED_FILES } from "../migrations/uploads/tools";
import { currentTeam } from "../runtime/studio";

const MAX_NAMED = 10;

export interface UploadedPlan {
  source: MigrationSource;
  planned: Planned;
  stored: StoredUpload;
  warnings: string[];
}

interface History {
  source: MigrationSource;
  status: DatabaseStatus;
}

export function storedFilesOf(files: UploadedFile[]): StoredFile[] {
  return files
    .map(({ path, text }) => ({ path, hash: sha256(text) }))
    .sort((a, b) => Number(a.path > b.path) - Number(a.path < b.path));
}

function refusal(message: string, reasons: string[], fix: string): StudioError {
  const more = reasons.length > MAX_NAMED ? [`There are ${reasons.length - MAX_NAMED} more.`] : [];
  const why = [...reasons.slice(0, MAX_NAMED), ...more].join("\n");
  return new StudioError({ code: "migration_blocked", message, why, fix });
}

/** Undefined if the studio has no history that it can read, which does not stop an upload. */
async function studiosHistory(
  project: Project,
  database: Database,
  signal: AbortSignal | undefined,
): Promise<History | undefined> {
  try {
    const source = await (await sourceOrEmpty(lookupFor(project, database))).asIn(database);
    if (source.migrations.length === 0) return undefined;
    return { source, status: await source.statusOf(database, signal) };
  } catch (error) {
    if (isStudioError(error, "invalid_migrations") || isStudioError(error, "not_found"))
      return undefined;
    throw error;
  }
}

function assertSameTool(theirs: MigrationSource, ours: History | undefined): void {
  if (!ours || ours.source.kind === theirs.kind) return;
  throw refusal(
    "Your migrations are another tool's than the studio's.",
    [`Yours are read as "${theirs.kind}", and the studio's as "${ours.source.kind}".`],
    `Check --db and --dir, or pass --tool ${ours.source.kind}.`,
  );
}

/** An upload never chooses its ledger. One that has entries is the right one, whatever it says. */
function assertSameLedger({ ledger }: Upload, { source, status }: History): void {
  const used = ledgerNameOf(source);
  if (!ledger || !used || ledger === used || status.history.length > 0) return;
  throw refusal(
    "The studio would record your migrations in another table than your tool does.",
    [`Your config names ${ledger}, and the studio's ${used}.`],
    "Give the studio's server the same config for your migration tool.",
  );
}

function scriptsOf(history: History | undefined): Map<string, Script> {
  return new Map(history?.source.migrations.map((script) => [script.id, script]));
}

/** What is wrong with the studio's own files too is no fault of the branch. The plan shows it. */
function assertKeepsApplied(theirs: History, ours: History | undefined): void {
  const uploaded = scriptsOf(theirs);
  const own = scriptsOf(ours);
  const ownStates = new Map(ours?.status.migrations.map(({ id, state }) => [id, state]));
  const differs = (id: string): boolean => {
    const [mine, yours] = [own, uploaded].map((scripts) => scripts.get(id));
    return !mine || !yours || contentHash(mine) !== contentHash(yours);
  };
  const changed = theirs.status.migrations.filter(({ id, state }) =>
    state === "modified"
      ? differs(id)
      : state === "applied" && ownStates.get(id) === "applied" && differs(id),
  );
  if (changed.length > 0)
    throw refusal(
      "Your branch changes a migration that is already applied.",
      changed.map(({ id }) => `${id} is not the file that ran on this database.`),
      "Restore the file, and put the change in a new migration.",
    );
  const lacking = ours
    ? ours.status.migrations.filter(
        ({ id, state }) => state !== "pending" && own.has(id) && !uploaded.has(id),
      )
    : theirs.status.migrations.filter(({ state }) => state === "missing");
  if (lacking.length > 0)
    throw refusal(
      "Your branch is behind the database.",
      lacking.map(({ id, fromRequest }) => {
        const origin = fromRequest ? ` from request #${fromRequest}` : "";
        return `${id} is applied${origin}, and your branch does not have it.`;
      }),
      "Merge the branch that has it into yours, or rebase, and push again.",
    );
}

function pendingWarnings(theirs: History, ours: History | undefined): string[] {
  const uploaded = scriptsOf(theirs);
  const own = scriptsOf(ours);
  const pending = ours?.status.migrations.filter(({ state }) => state === "pending") ?? [];
  return pending.slice(0, MAX_NAMED).flatMap(({ id }) => {
    const [mine, yours] = [own, uploaded].map((scripts) => scripts.get(id));
    if (!yours)
      return `Your branch is behind the studio, where ${id} is pending. This request does not run it.`;
    const isSame = mine && contentHash(mine) === contentHash(yours);
    return isSame ? [] : `The studio's ${id} has other contents. This request runs yours.`;
  });
}

/** A script that the studio's own folder has, with the same down, was not chosen by the sender. */
function trustedAmong(scripts: Script[], ours: History | undefined): Script[] {
  const own = scriptsOf(ours);
  return scripts.filter(({ id, sql, down }) => {
    const script = own.get(id);
    return script && !script.isUploaded && script.sql === sql && script.down?.sql === down?.sql;
  });
}

export async function planUpload(
  project: Project,
  database: Database,
  upload: Upload,
  to: string | undefined,
  signal: AbortSignal | undefined,
): Promise<UploadedPlan> {
  const source = await readUpload(project, database, upload);
  const ours = await studiosHistory(project, database, signal);
  assertSameTool(source, ours);
  const theirs = { source, status: await source.statusOf(database, signal) };
  assertSameLedger(upload, theirs);
  assertKeepsApplied(theirs, ours);
  const planned = await buildPlan(source, database, theirs.status, targetFor(source, database, to));
  const trusted = trustedAmong(planned.scripts, ours);
  for (const script of trusted.flatMap((up) => (up.down ? [up, up.down] : [up])))
    script.isUploaded = false;
  const files = storedFilesOf(upload.files);
  const paths = new Set(files.map(({ path }) => path));
  const stored = {
    tool: source.kind,
    files,
    planned: planned.scripts
      .flatMap((script) => pathsOf(source.dir, script))
      .filter((path) => paths.has(path)),
    trusted: trusted.map(({ id }) => id),
  };
  const { readOnlyReason } = planned.plan;
  const warnings = [
    ...pendingWarnings(theirs, ours),
    ...(readOnlyReason ? [`${readOnlyReason.message} ${readOnlyReason.fix}`] : []),
  ];
  return { source, planned, stored, warnings };
}

/** The history that a request stored. Undefined if it is for the studio's own files. */
export async function sourceOfRequest(
  project: Project,
  database: Database,
  { upload }: Pick<StoredRequest, "upload">,
): Promise<FoundSource | undefined> {
  if (!upload) return undefined;
  const files = await currentTeam().uploads.load(upload.files);
  return readUpload(project, database, { tool: upload.tool, files }, upload.trusted);
}

/** Before they run, so that the history has them even if this replica dies halfway. */
export async function recordUploads(
  { id: request, database, upload }: StoredRequest,
  { dir, kind }: MigrationSource,
  scripts: Script[],
): Promise<void> {
  const migrations = scripts.map((script) => {
    const paths = [...SHARED_FILES, ...pathsOf(dir, script)];
    const files = upload?.files.filter(({ path }) => paths.includes(path)) ?? [];
    return { id: script.id, request, tool: kind, hash: contentHash(script), files };
  });
  await currentTeam().uploads.record(database, migrations);
}
