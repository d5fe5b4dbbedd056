import { AsyncLocalStorage } from "node:async_hooks";
import type { Clock } from "../../contracts/clock";
import type { Database, DatabaseSettings } from "../../contracts/engine";
import type { Project } from "../../contracts/project";
import type { Replicas } from "../../contracts/replicas";
import type { State } from "../../contracts/state";
import type { Team } from "../../contracts/team";
import type { UploadStore } from "../../contracts/uploads";
import { systemClock } from "../base/clock";
import { StudioError } from "../base/errors";
import { processWide } from "../base/process-wide";
import { DisposableState } from "../base/state";
import { setScratchPackageRoot, stopScratchServer } from "../embedded/scratch-server";
import { Events } from "./events";
import { Registry } from "./registry";

export interface StudioOptions {
  project: Project;
  /** Where the package is installed. A bundle cannot tell from its own path. */
  packageRoot: string;
  readOnly: boolean;
  clock?: Clock | undefined;
}

/** A project with its databases. The command opens one; a test may open several. */
export interface Studio extends StudioOptions {
  clock: Clock;
  databases: Registry;
  events: Events;
  /** What belongs to no one database. */
  state: State;
  /** Set in team mode. */
  team?: Team;
  /** For a command outside team mode that can reach the team's state. It connects on first use. */
  uploads?(): Promise<UploadStore | undefined>;
  /** Set under `studio serve`. */
  replicas?: Replicas;
  /** Run last to first when the studio closes, after its pools. */
  cleanups: (() => Promise<void>)[];
}

/** How Next's bundles, which cannot be handed anything, find the studio that the command opened. */
const studios = processWide("studios", () => ({
  scope: new AsyncLocalStorage<Studio>(),
  open: new Set<Studio>(),
  latest: undefined as Studio | undefined,
}));

/** Makes this the current studio for the work, and for whatever the work starts. */
export function withStudio<T>(studio: Studio, work: () => T): T {
  return studios.scope.run(studio, work);
}

/** That of the running operation or `withStudio`, or else the one that was opened last. */
export function currentStudio(): Studio {
  const studio = studios.scope.getStore() ?? studios.latest;
  if (studio) return studio;
  throw new Error(
    'The app was started without the "studio" command, so it has no databases and no token.',
  );
}

export function teamOf({ team }: Studio): Team {
  if (team) return team;
  throw new StudioError({
    code: "not_found",
    message: "This studio has no team.",
    why: "It runs in local mode, for whoever holds its launch token.",
    fix: 'Start it with "studio serve".',
  });
}

export const currentTeam = (): Team => teamOf(currentStudio());

export function addDatabase(studio: Studio, settings: DatabaseSettings): Database {
  const readOnly = settings.readOnly || studio.readOnly;
  const database = studio.databases.add({ ...settings, readOnly });
  studio.events.publish({ type: "databases", ...(studio.team && { added: settings.name }) });
  return database;
}

export function openStudio(options: StudioOptions): Studio {
  const clock = options.clock ?? systemClock;
  const studio: Studio = {
    ...options,
    clock,
    databases: new Registry(clock),
    events: new Events(),
    state: new DisposableState(clock),
    cleanups: [],
  };
  studios.open.add(studio);
  studios.latest = studio;
  setScratchPackageRoot(options.packageRoot);
  for (const settings of options.project.databases) addDatabase(studio, settings);
  return studio;
}

/** Also right when no studio could be opened, so that a command can always clean up. */
export function currentStudioIfAny(): Studio | undefined {
  return studios.scope.getStore() ?? studios.latest;
}

export async function closeStudio(studio: Studio): Promise<void> {
  studios.open.delete(studio);
  await studio.databases.removeAll();
  // Nothing can write any more, and the team's state is still open for the last audit entries.
  await studio.state.dispose();
  // The studios of a process share one scratch server.
  if (studios.open.size === 0) await stopScratchServer();
  for (const cleanup of studio.cleanups.splice(0).reverse()) await cleanup();
}
