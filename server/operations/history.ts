// Which history an operation on the files alone is about.

import { z } from "zod";
import { DIALECT_NAMES, isSqlDialect } from "../../contracts/dialects";
import type { Database } from "../../contracts/engine";
import type { Project } from "../../contracts/project";
import { hiddenNames, visibleNames } from "../access/hidden";
import { StudioError } from "../base/errors";
import { DEFAULT_NAME } from "../config/database-settings";
import { whichDatabaseError } from "../config/discovery/choices";
import { type FoundSource, findSource, requireSource } from "../migrations/sources/find-source";
import { isSameHistory, type Lookup, lookupFor, lookupIn } from "../migrations/sources/lookup";
import { noDatabaseError } from "../runtime/registry";
import type { Context } from "./context";

/** A database's name says whose history is meant, where a project has several. */
export const historyInput = z.object({ database: z.string().optional() });

/** For a project with no database: the first dialect that it has migrations in. */
async function historyByFiles(project: Project): Promise<Lookup> {
  const lookups = DIALECT_NAMES.map((dialect) => lookupIn(project, dialect));
  for (const lookup of lookups) {
    const source = await findSource(lookup).catch(() => null);
    if (source?.migrations.length) return lookup;
  }
  // A first migration must not land in a monorepo's root because no package was named.
  if (!project.packageDir && project.offers?.some(({ packageDir }) => packageDir))
    throw whichDatabaseError(project);
  return lookups[0] as Lookup;
}

/**
 * The databases that a call without a name may mean: "default" if it has its own folder, or else
 * SQL databases before others, and among them those that follow the project's folder.
 */
function likelyDatabases({ studio, allDatabases }: Context): Database[] {
  const isOwn = (database: Database): boolean => lookupFor(studio.project, database).isOwn;
  const preferences = [
    (database: Database) => database.settings.name === DEFAULT_NAME && isOwn(database),
    (database: Database) => isSqlDialect(database.capabilities.dialect),
    (database: Database) => !isOwn(database),
  ];
  let databases = allDatabases().filter(({ settings }) => settings.migrations !== "none");
  for (const isPreferred of preferences)
    if (databases.some(isPreferred)) databases = databases.filter(isPreferred);
  return databases;
}

/** For a read whose answer shows which history it is about. Of several, it takes the first. */
export async function historyToShow(name: string | undefined, context: Context): Promise<Lookup> {
  const { project } = context.studio;
  const database = name === undefined ? likelyDatabases(context)[0] : context.getDatabase(name);
  if (database) return lookupFor(project, database);
  if (hiddenNames(context.studio, context.caller).length === 0) return historyByFiles(project);
  // The project's files describe the databases that are hidden.
  throw noDatabaseError(DEFAULT_NAME, visibleNames(context.studio, context.caller));
}

/** For refs and drafts, where a guess would read or change another database's files. */
export async function historyFor(name: string | undefined, context: Context): Promise<Lookup> {
  const lookup = await historyToShow(name, context);
  const likely = name === undefined ? likelyDatabases(context) : [];
  if (likely.every((other) => isSameHistory(lookup, lookupFor(lookup.project, other))))
    return lookup;
  const names = likely.map(({ settings }) => settings.name);
  throw new StudioError({
    code: "usage",
    message: "Say which database's migrations.",
    why: `They are in different folders for ${names.join(", ")}.`,
    fix: `Add --db ${names[0]}, for example.`,
  });
}

export async function sourceFor(name: string | undefined, context: Context): Promise<FoundSource> {
  return requireSource(await historyFor(name, context));
}
