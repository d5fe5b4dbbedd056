import { z } from "zod";
import type { Language } from "../../contracts/migrations";
import type { GuardedSource } from "../migrations/other-tools/guard";
import { findSource, requireSource } from "../migrations/sources/find-source";
import type { Context } from "./context";

/**
 * For work on the files alone. A database's name says whose history is meant, where a project has
 * two engines.
 */
export const historyInput = z.object({ database: z.string().optional() });

/**
 * Without a name it is SQL, unless the databases, or for want of any the files, are all of another
 * language.
 */
export async function languageFor(
  database: string | undefined,
  { studio, getDatabase, allDatabases }: Context,
): Promise<Language> {
  if (database !== undefined) return getDatabase(database).capabilities.language;
  const spoken = allDatabases().map(({ capabilities }) => capabilities.language);
  if (spoken[0]) return spoken.includes("sql") ? "sql" : spoken[0];
  const has = async (language: Language): Promise<boolean> =>
    Boolean((await findSource(studio.project, language).catch(() => null))?.migrations.length);
  return !(await has("sql")) && (await has("shell")) ? "shell" : "sql";
}

export async function sourceFor(
  database: string | undefined,
  context: Context,
): Promise<GuardedSource> {
  return requireSource(context.studio.project, await languageFor(database, context));
}
