// A migration that a request has applied is part of the history before its file reaches the studio.

import type { Database } from "../../../contracts/engine";
import type { DatabaseStatus, MigrationSource, Warning } from "../../../contracts/migrations";
import type { StatePart } from "../../../contracts/state";
import type { UploadedMigration, UploadStore } from "../../../contracts/uploads";
import { isStudioError, StudioError, toErrorBody } from "../../base/errors";
import { log } from "../../base/log";
import { currentStudioIfAny } from "../../runtime/studio";
import type { FoundSource } from "../sources/found-source";
import type { SupportedTool } from "../tools/tool";
import { markUploaded, readCopy } from "./copy";
import { mergeFiles } from "./merge-files";
import { contentHash, isSqlTool, sqlToolNamed } from "./tools";

/** Reads a temporary folder as a tool's, for the database at hand. */
export type CopyReader = (tool: SupportedTool, dir: string) => Promise<FoundSource>;

const KEPT_MERGES = 2;

/** An open page asks for the history every second or two. */
const MERGES: StatePart<Map<string, FoundSource>> = {
  name: "histories with uploads",
  create: () => new Map(),
};

interface Job {
  own: FoundSource;
  database: Database;
  store: UploadStore;
  read: CopyReader;
}

async function uploadStore({ settings, state }: Database): Promise<UploadStore | undefined> {
  const studio = currentStudioIfAny();
  // A temporary database may have the name of one of the studio's.
  if (studio?.databases.find(settings.name)?.state !== state) return undefined;
  return studio.team?.uploads ?? studio.uploads?.();
}

async function begunIn(database: Database, { ledger }: MigrationSource): Promise<Set<string>> {
  const entries = await database.migrations.readLedger(ledger);
  return new Set(entries.filter(({ state }) => state !== "rolled-back").map(({ id }) => id));
}

function clashError(error: unknown, awaited: UploadedMigration[]): unknown {
  if (!isStudioError(error, "invalid_migrations")) return error;
  const { body } = error as StudioError;
  const names = awaited.map(({ id, request }) => `${id} (request #${request})`).join(", ");
  const why = `${body.why} The history also has these, which were applied from requests: ${names}.`;
  return new StudioError({ ...body, why });
}

async function merge(job: Job, awaited: UploadedMigration[]): Promise<FoundSource> {
  const { own, database, store, read } = job;
  const merges = database.state.get(MERGES);
  const files = own.migrations.map(({ id, checksum, down }) => [id, checksum, down?.checksum]);
  const key = JSON.stringify([own.dir, own.ledger, files, awaited]);
  const known = merges.get(key);
  if (known) return known;

  const additions = [];
  for (const { id, files } of awaited) additions.push({ id, files: await store.load(files) });
  const kind = own.migrations.length > 0 ? own.kind : (awaited[0]?.tool ?? own.kind);
  const merged = await readCopy(mergeFiles(own, additions), kind, own.dir, (dir) =>
    read(sqlToolNamed(kind), dir),
  ).catch((error: unknown) => Promise.reject(clashError(error, awaited)));
  markUploaded(merged, (id) => awaited.some((migration) => migration.id === id));
  merges.set(key, merged);
  for (const old of merges.keys()) if (merges.size > KEPT_MERGES) merges.delete(old);
  return merged;
}

/** Only those count that the ledger has: an apply may have failed, or been rolled back. */
async function withAwaited(job: Job, awaited: UploadedMigration[]): Promise<FoundSource> {
  const { own, database } = job;
  if (awaited.length === 0) return own;
  const merged = await merge(job, awaited);
  const begun = await begunIn(database, merged);
  const ran = awaited.filter(({ id }) => begun.has(id));
  if (ran.length < awaited.length) return withAwaited(job, ran);
  return { ...merged, refs: own.refs };
}

function changedWarning({ id, request }: UploadedMigration): Warning {
  return {
    message: `${id} is not the file that request #${request} applied.`,
    why: "It reached the studio with other contents than were approved and run.",
    fix: `Restore it from the request's page, or accept it with "studio migration resolve ${id} --applied".`,
  };
}

/** Some ledgers keep no checksum, and then only the request can tell that a file has changed. */
function annotated(
  status: DatabaseStatus,
  awaited: UploadedMigration[],
  differing: UploadedMigration[],
): DatabaseStatus {
  const warnings = [...(status.warnings ?? [])];
  const migrations = status.migrations.map((migration) => {
    const { id, state } = migration;
    const fromRequest = awaited.find((one) => one.id === id)?.request;
    if (fromRequest) return { ...migration, fromRequest };
    const changed = differing.find((one) => one.id === id);
    const hasChecksum = status.history.some((entry) => entry.id === id && entry.checksum);
    if (!changed || !(state === "modified" || (state === "applied" && !hasChecksum)))
      return migration;
    warnings.push(changedWarning(changed));
    return { ...migration, state: "modified" as const };
  });
  return { ...status, migrations, ...(warnings.length > 0 && { warnings }) };
}

/** `own` with what requests have applied to this database. Outside team mode, it is `own`. */
export async function withAppliedUploads(
  own: FoundSource,
  database: Database,
  read: CopyReader,
): Promise<FoundSource> {
  const store = isSqlTool(own.kind) && (await uploadStore(database));
  if (!store) return own;
  const recorded = await store.recorded(database.settings.name);
  if (recorded.length === 0) return own;
  const scripts = new Map(own.migrations.map((script) => [script.id, script]));
  const awaited = recorded.filter(({ id }) => !scripts.has(id));
  const differing = recorded.filter(({ id, hash }) => {
    const script = scripts.get(id);
    return script !== undefined && contentHash(script) !== hash;
  });
  if (awaited.length + differing.length === 0) return own;

  const source = await withAwaited({ own, database, store, read }, awaited);
  const shown = awaited.filter(({ id }) => source.findNode(id) === id);
  const found: FoundSource = {
    ...source,
    asIn: async () => found,
    statusOf: async (target, signal) =>
      annotated(await source.statusOf(target, signal), shown, differing),
    apply: (target, request) =>
      source.apply(target, {
        ...request,
        decide: (status) => request.decide(annotated(status, shown, differing)),
      }),
  };
  return found;
}

/** For migrations that now run, or are accepted, as the studio's own folder has them. */
export async function forgetUploads(database: Database, ids: string[]): Promise<void> {
  if (ids.length > 0) await (await uploadStore(database))?.forget(database.settings.name, ids);
}

/**
 * After a failure or a rollback, so that another migration may take the same version. If this fails,
 * the ledger still keeps them out of the history.
 */
export async function forgetUndone(
  database: Database,
  source: MigrationSource,
  ids: string[],
): Promise<void> {
  if (ids.length === 0) return;
  try {
    const begun = await begunIn(database, source);
    await forgetUploads(
      database,
      ids.filter((id) => !begun.has(id)),
    );
  } catch (error) {
    log.warn(`The record of uploaded migrations was not updated: ${toErrorBody(error).why}`);
  }
}
