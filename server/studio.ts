import type { Project } from "./config/project";
import { closeAllDatabases, registerDatabase } from "./databases/registry";
import type { Database, DatabaseSettings } from "./databases/types";
import { setScratchPackageRoot, stopScratchServer } from "./embedded/scratch-server";
import { processWide } from "./process-wide";

/** What this process was started with. */
export interface Studio {
  project: Project;
  /** Where the package is installed. A bundle cannot tell from its own path. */
  packageRoot: string;
  readOnly: boolean;
  /** Run last to first when the studio closes, after its pools. */
  cleanups: (() => Promise<void>)[];
}

const slot = processWide<{ studio?: Studio }>("studio", () => ({}));

export function currentStudio(): Studio {
  if (!slot.studio)
    throw new Error('The app was started without the "studio" command, so it has no databases and no token.');
  return slot.studio;
}

export function addDatabase(settings: DatabaseSettings): Database {
  return registerDatabase({ ...settings, readOnly: settings.readOnly || currentStudio().readOnly });
}

export function openStudio(options: Omit<Studio, "cleanups">): void {
  slot.studio = { ...options, cleanups: [] };
  setScratchPackageRoot(options.packageRoot);
  options.project.databases.forEach(addDatabase);
}

export async function closeStudio(): Promise<void> {
  await closeAllDatabases();
  await stopScratchServer();
  for (const cleanup of slot.studio?.cleanups.splice(0).reverse() ?? []) await cleanup();
}
