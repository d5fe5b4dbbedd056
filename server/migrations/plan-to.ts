import type { Database } from "../../contracts/engine";
import type { Direction, MigrationSource } from "../../contracts/migrations";
import type { Project } from "../../contracts/project";
import { buildPlan, type Planned } from "./plan";
import { requireSource } from "./sources/find-source";
import { lookupFor } from "./sources/lookup";
import { targetFor } from "./targets";

/** What would run now, from the files and the database's ledger. */
export async function planTo(
  project: Project,
  database: Database,
  to: string | undefined,
  signal?: AbortSignal,
  direction?: Direction,
  uploaded?: MigrationSource,
): Promise<{ source: MigrationSource; planned: Planned }> {
  const source = uploaded ?? (await requireSource(lookupFor(project, database), database));
  const target = targetFor(source, database, to, direction);
  const status = await source.statusOf(database, signal);
  return { source, planned: await buildPlan(source, database, status, target, direction) };
}
