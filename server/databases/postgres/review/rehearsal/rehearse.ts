import type { Versions } from "../../../../../contracts/review";
import type { SchemaChange } from "../../../../../contracts/schema";
import type { ParsedStatement } from "../../migrations/parse-script";
import { withTargetCopy } from "../../scratch/target-copy";
import { type RehearsalRequest, type RehearsedStep, Rehearser } from "./rehearser";
import { type Catalog, readCatalog } from "./shapes";

export interface Rehearsal {
  /** The target's schema, as rebuilt. */
  start: Catalog;
  steps: Map<ParsedStatement, RehearsedStep>;
  changes: SchemaChange[];
  versions: Versions;
  /** How the scratch database differed from the target. */
  notes: string[];
}

/**
 * Builds the target's schema, without its rows, on a scratch database, and runs the plan there one
 * statement at a time.
 */
export function rehearse(request: RehearsalRequest): Promise<Rehearsal> {
  const { withRows } = request;
  const statements = request.migrations.flat().flatMap((segment) => segment.statements);
  const needsSuperuser = withRows !== undefined;
  return withTargetCopy({ ...request, statements, needsSuperuser }, async (copy) => {
    // Loading gives the tables new files, so it comes first.
    await withRows?.start(copy);
    const start = await readCatalog(copy.session, undefined, () => true);
    const rehearser = new Rehearser(copy, request, start);
    await rehearser.runAll();
    await withRows?.finish(rehearser.steps);
    const { versions, notes } = copy;
    return { start, steps: rehearser.steps, changes: await copy.changes(), versions, notes };
  });
}
