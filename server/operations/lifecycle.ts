import type { Clock } from "../../contracts/clock";
import type { ErrorBody } from "../../contracts/errors";
import type { Env } from "../../contracts/settings";
import type { UploadStore } from "../../contracts/uploads";
import { isStudioError, StudioError } from "../base/errors";
import { log } from "../base/log";
import { defaultDatabaseName } from "../config/database-settings";
import { whichDatabaseError } from "../config/discovery/choices";
import { looksLikeUrl, type ProjectOptions } from "../config/project";
import { rollBackWaiting } from "../console/open-transactions";
import { contact } from "../databases/shared/activity";
import { retryPolicyFrom, withConnectRetry } from "../databases/shared/connect-retry";
import { LOCAL_ORIGIN } from "../incidents/link";
import { readMask } from "../masking/mask";
import { stopJobs } from "../migrations/jobs";
import { fileArchive } from "../monitoring/history/file-archive";
import { ARCHIVE } from "../monitoring/history/shelf";
import { startSampling as startSampler, stopSampling } from "../monitoring/sampler";
import { asUrl } from "../runtime/engines";
import {
  closeStudio,
  currentStudio,
  currentStudioIfAny,
  openStudio,
  type Studio,
} from "../runtime/studio";
import { loadWithScratch } from "../scratch/follow";
import { stopTransfers } from "../transfer/transfers";

export { localCaller } from "../access/caller";
export { currentStudio, withStudio } from "../runtime/studio";
export { asUrl, looksLikeUrl, type Studio };

export interface StartOptions extends ProjectOptions {
  packageRoot: string;
  readOnly: boolean;
  /** Start with no project at all, as the demo does. */
  ignoreProject?: boolean;
  /** Leave out every database but the one that `db` names. */
  onlyNamed?: boolean;
  clock?: Clock;
}

/**
 * Reads the project and registers its databases. It connects to none.
 */
export async function startStudio(options: StartOptions): Promise<Studio> {
  const { packageRoot, readOnly, cwd, db, clock } = options;
  const project = await loadWithScratch(
    options.ignoreProject ? { cwd, env: {}, empty: true } : options,
  );
  const named = project.databases.filter(({ name }) => name === db);
  if (options.onlyNamed && named.length) project.databases = named;
  // Read now for its refusal, which a command that expects a database to be away would swallow.
  retryPolicyFrom(options.env);
  const studio = openStudio({ project, packageRoot, readOnly, clock });
  const isName = db !== undefined && !looksLikeUrl(db);
  if (isName && project.databases.length === 0 && project.offers?.length)
    throw whichDatabaseError(project);
  if (isName) studio.databases.get(db);
  return studio;
}

/** The settings that have no effect. */
export function settingWarnings({ project }: Studio): ErrorBody[] {
  return [
    ...(project.warnings ?? []),
    ...project.databases.flatMap(({ warnings = [] }) => warnings),
  ];
}

/** The database that a command is about. With several, it never guesses. */
export function chosenDatabase(db: string | undefined, studio: Studio = currentStudio()): string {
  if (db && !looksLikeUrl(db)) return db;
  const names = studio.databases.names();
  const name = defaultDatabaseName(names);
  if (name) return name;
  if (names.length === 0 && studio.project.offers?.length) throw whichDatabaseError(studio.project);
  throw new StudioError({
    code: names.length ? "usage" : "invalid_config",
    message: names.length ? "Say which database." : "No database is configured.",
    why: names.length
      ? `The config lists several: ${names.join(", ")}.`
      : "There is no DATABASE_URL or studio.config.ts, and no migration tool's config names one.",
    fix: names.length
      ? `Add --db ${names[0]}, for example.`
      : "Pass --db URL, or set DATABASE_URL in .env.",
  });
}

/** Such a database cannot answer, and yet it can be planned for and migrated. */
export function awaitsFirstApply(name: string): boolean {
  return currentStudio().databases.get(name).migrations.isNew?.() ?? false;
}

/** Waits for a database that is still starting, as DB_CONNECT_RETRIES allows. */
export function awaitDatabase<T>(
  name: string,
  firstContact: () => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  return withConnectRetry(
    currentStudio().databases.get(name),
    retryPolicyFrom(process.env),
    firstContact,
    signal,
  );
}

/**
 * Says in the log how each database answers. Nothing waits for this: pages work, and explain,
 * meanwhile.
 */
export function greetDatabases(signal: AbortSignal): void {
  const policy = retryPolicyFrom(process.env);
  for (const database of currentStudio().databases.all()) {
    const { name } = database.settings;
    withConnectRetry(database, policy, () => contact(database), signal).then(
      ({ version }) => {
        log.info(`${name}: ${database.engine} ${version} at ${database.address}`);
        // For its warnings. If it fails, so does every read of a non-admin, and says why.
        if (database.settings.masked?.length) readMask(database, signal).catch(() => undefined);
      },
      (error: unknown) => {
        if (isStudioError(error) && !signal.aborted)
          log.error(`${name}: ${error.message} ${error.body.why} ${error.body.fix}`);
      },
    );
  }
}

/** `origin` is where a local studio listens, for the links in its alerts. */
export function startSampling(studio: Studio = currentStudio(), origin?: string): void {
  studio.state.get(LOCAL_ORIGIN).origin = origin;
  // A team's replica has been given the state database by now.
  studio.state.get(ARCHIVE).archive ??= fileArchive(() => studio.project.root);
  startSampler(studio);
}

/** Ends the event streams and the jobs, so that requests can drain. */
export async function windDown(
  graceMs: number,
  studio: Studio | undefined = currentStudioIfAny(),
): Promise<void> {
  if (!studio) return;
  stopSampling(studio);
  studio.events.publish({ type: "closing" });
  await Promise.all([
    stopJobs(studio, graceMs),
    stopTransfers(studio, graceMs),
    ...studio.databases.all().map(rollBackWaiting),
  ]);
}

/** Opens the team's state, for a command that manages people or tokens. */
export async function joinTeam(env: Env): Promise<void> {
  await (await import("../team/open-team")).openTeam(env);
}

/** Lets a command see the migrations that requests have applied, if it is told where the state is. */
export function knowUploads({ STUDIO_STATE_URL: url }: Env): void {
  const studio = currentStudioIfAny();
  if (!studio || !url) return;
  let opening: Promise<UploadStore | undefined> | undefined;
  studio.uploads = () => {
    opening ??= import("../team/uploads-for-command").then(({ openUploads }) =>
      openUploads(studio, url),
    );
    return opening;
  };
}

export async function stopStudio(studio: Studio | undefined = currentStudioIfAny()): Promise<void> {
  if (studio) await closeStudio(studio);
}

export { installVersion as installScratchVersion } from "../embedded/install-version";
