import type { Database, DatabaseSettings } from "../../contracts/engine";
import type { Project } from "../../contracts/project";
import type { Team } from "../../contracts/team";
import { StudioError } from "../base/errors";
import { processWide } from "../base/process-wide";
import { setScratchPackageRoot, stopScratchServer } from "../embedded/scratch-server";
import { closeAllDatabases, registerDatabase } from "./registry";

/** What this process was started with. */
export interface Studio {
  project: Project;
  /** Where the package is installed. A bundle cannot tell from its own path. */
  packageRoot: string;
  readOnly: boolean;
  /** Set in team mode. */
  team?: Team;
  /** Run last to first when the studio closes, after its pools. */
  cleanups: (() => Promise<void>)[];
}

const slot = processWide<{ studio?: Studio }>("studio", () => ({}));

export function currentStudio(): Studio {
  if (!slot.studio)
    throw new Error(
      'The app was started without the "studio" command, so it has no databases and no token.',
    );
  return slot.studio;
}

export function currentTeam(): Team {
  const { team } = currentStudio();
  if (team) return team;
  throw new StudioError({
    code: "not_found",
    message: "This studio has no team.",
    why: "It runs in local mode, for whoever holds its launch token.",
    fix: 'Start it with "studio serve".',
  });
}

export function addDatabase(settings: DatabaseSettings): Database {
  return registerDatabase({ ...settings, readOnly: settings.readOnly || currentStudio().readOnly });
}

export function openStudio(options: Omit<Studio, "cleanups">): void {
  slot.studio = { ...options, cleanups: [] };
  setScratchPackageRoot(options.packageRoot);
  options.project.databases.forEach(addDatabase);
}

/** `lastWords` runs once nothing can write any more, while the team's state is still open. */
export async function closeStudio(lastWords?: () => Promise<void>): Promise<void> {
  await closeAllDatabases();
  await lastWords?.();
  await stopScratchServer();
  for (const cleanup of slot.studio?.cleanups.splice(0).reverse() ?? []) await cleanup();
}
