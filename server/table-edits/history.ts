import type { Database } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import type { Project } from "../../contracts/project";
import { isStudioError, toErrorBody } from "../base/errors";
import { sourceOrEmpty } from "../migrations/sources/find-source";
import type { FoundSource } from "../migrations/sources/found-source";
import { lookupFor, lookupIn } from "../migrations/sources/lookup";

/** How a database stands to migrations, its project's or any other tool's. */
export interface History {
  source: FoundSource;
  /** The project's migrations and schema files are meant for this database. */
  followsProject: boolean;
  /** It has migration files, or a ledger. */
  exists: boolean;
  pending: string[];
  /** Why the studio cannot add to it, if it cannot. */
  obstacle: ErrorBody | null;
}

export async function readHistory(
  project: Project,
  database: Database,
  signal?: AbortSignal,
): Promise<History> {
  const lookup = lookupFor(project, database);
  const followsProject = !lookup.noneFor;
  const found = await sourceOrEmpty(followsProject ? lookup : lookupIn(project, lookup.dialect));
  const source = await found.asIn(database);
  const ledgers = await source.otherLedgersIn(database, signal);
  if (!followsProject) {
    const entries = await database.migrations.readLedger(source.ledger, signal);
    const obstacle = await sourceOrEmpty(lookup).then(() => null, toErrorBody);
    const exists = entries.length + ledgers.length > 0;
    return { source, followsProject, exists, pending: [], obstacle };
  }
  try {
    const { migrations, history, position } = await source.statusOf(database, signal);
    const pending = migrations.filter(({ state, offPath }) => state === "pending" && !offPath);
    return {
      source,
      followsProject,
      exists: [migrations, history, position, ledgers].some(({ length }) => length > 0),
      pending: pending.map(({ id }) => id),
      obstacle: source.problems[0] ?? source.readOnlyReason ?? null,
    };
  } catch (error) {
    if (!isStudioError(error, "unsupported_tool")) throw error;
    return { source, followsProject, exists: true, pending: [], obstacle: error.body };
  }
}
