// Keeps a local studio's list of databases in step with its project's throwaway ones.

import { sep } from "node:path";
import type { DatabaseSettings } from "../../contracts/engine";
import type { Project } from "../../contracts/project";
import type { StatePart } from "../../contracts/state";
import type { ScratchDatabase } from "../../contracts/throwaway";
import { messageOf } from "../base/errors";
import { log } from "../base/log";
import { bareDatabase } from "../config/database-settings";
import { loadProject, type ProjectOptions } from "../config/project";
import { addDatabase, currentStudio, type Studio } from "../runtime/studio";
import { allScratchDatabases, noSuchScratchError, SCRATCH_NAME } from "./client";
import { projectOf } from "./find-keeper";

const INTERVAL_MS = 3000;
/** Each one that the studio has is sampled. */
const MAX_SHOWN = 50;

const FOLLOWING: StatePart<{ cancel?(): void }> = {
  name: "throwaway databases",
  create: () => ({}),
  dispose: (following) => following.cancel?.(),
};

/** With those of the packages inside it. */
export async function scratchDatabasesOf(folder: string): Promise<ScratchDatabase[]> {
  const root = projectOf(folder) + sep;
  return (await allScratchDatabases()).filter(({ project }) => (project + sep).startsWith(root));
}

function settingsOfScratch({ name, url, project }: ScratchDatabase): DatabaseSettings {
  return { ...bareDatabase(name, url, project), env: {}, origin: "scratch" };
}

/** As `loadProject`, but `db` may also be the name of a throwaway database. */
export async function loadWithScratch(options: ProjectOptions): Promise<Project> {
  const { db = "" } = options;
  if (!SCRATCH_NAME.test(db)) return loadProject(options);
  const found = (await allScratchDatabases()).find(({ name }) => name === db);
  if (!found) throw noSuchScratchError(db);
  const cwd = options.config || options.dir ? options.cwd : found.project;
  const project = await loadProject({ ...options, cwd, db: found.url });
  const { migrations } = project.databases[0] ?? {};
  return { ...project, databases: [{ ...settingsOfScratch(found), migrations }] };
}

async function refresh(studio: Studio): Promise<void> {
  const shown = studio.databases.all().filter(({ settings }) => settings.origin === "scratch");
  const own = await scratchDatabasesOf(studio.project.root);
  // One that was opened by its name may be another project's.
  const isOwn = (name: string): boolean => own.some((database) => database.name === name);
  const living = shown.every(({ settings }) => isOwn(settings.name))
    ? own
    : await allScratchDatabases();
  if (studio.state.isDisposed) return;
  for (const database of own.slice(-MAX_SHOWN))
    if (!studio.databases.find(database.name)) addDatabase(studio, settingsOfScratch(database));
  for (const { name } of shown.map(({ settings }) => settings)) {
    if (living.some((database) => database.name === name)) continue;
    await studio.databases.remove(name);
    studio.events.publish({ type: "databases", removed: name });
  }
}

/** A team's studio never does this: its users have no right to one account's files. */
export async function followScratchDatabases(studio: Studio = currentStudio()): Promise<void> {
  if (studio.team || studio.state.isDisposed) return;
  await refresh(studio).catch((error: unknown) => log.debug(messageOf(error)));
  if (studio.state.isDisposed) return;
  const timer = studio.clock.after(INTERVAL_MS, () => followScratchDatabases(studio));
  studio.state.get(FOLLOWING).cancel = () => timer.cancel();
}
