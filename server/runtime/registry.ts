import type { Connections, Database, DatabaseSettings } from "../../contracts/engine";
import { hidePasswords, StudioError } from "../base/errors";
import { processWide } from "../base/process-wide";
import { engineFor } from "./engines";
import { callerIsViewerOf } from "./reader-scope";

interface Entry {
  settings: DatabaseSettings;
  connections: Connections;
}

const entries = processWide("registry", () => new Map<string, Entry>());

function open({ settings, connections }: Entry): Database {
  return engineFor(settings.url).open(settings, connections, callerIsViewerOf(settings.name));
}

/** Opens nothing yet: pools connect on first use. */
export function registerDatabase(settings: DatabaseSettings): Database {
  if (entries.has(settings.name)) {
    throw new StudioError({
      code: "invalid_input",
      message: `There already is a database named "${settings.name}".`,
      why: "A name appears in links, so it must be unique.",
      fix: "Choose another name.",
    });
  }
  const entry = { settings, connections: engineFor(settings.url).createConnections(settings) };
  entries.set(settings.name, entry);
  return open(entry);
}

/** Lends a database that is not registered, and closes it afterwards. */
export async function withTemporaryDatabase<T>(
  settings: DatabaseSettings,
  use: (database: Database) => Promise<T>,
): Promise<T> {
  const entry = { settings, connections: engineFor(settings.url).createConnections(settings) };
  try {
    return await use(open(entry));
  } finally {
    await entry.connections.close();
  }
}

export function allDatabases(): Database[] {
  return [...entries.values()].map(open);
}

/**
 * Inside an operation that a viewer called, the database reads its tables as the role of
 * readOnlyUrl.
 */
export function getDatabase(name: string): Database {
  const entry = entries.get(name);
  if (entry) return open(entry);
  throw new StudioError({
    code: "not_found",
    message: `There is no database named "${hidePasswords(name)}".`,
    why: entries.size
      ? `The known databases are: ${[...entries.keys()].join(", ")}.`
      : "No database is configured.",
    fix: "Use one of those names, or add the database to studio.config.ts.",
  });
}

export async function closeAllDatabases(): Promise<void> {
  const closing = [...entries.values()].map((entry) => entry.connections.close());
  entries.clear();
  await Promise.allSettled(closing);
}
