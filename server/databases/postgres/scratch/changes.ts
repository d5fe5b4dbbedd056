import type { SchemaChange } from "../../../../contracts/schema";
import type { Session } from "../connection/session";
import { type Delta, diffFacts } from "../schema/delta";
import { describeChanges } from "../schema/describe";
import { withoutGrants } from "../schema/facts";
import { type PostgresSchema, readScratchSchema } from "../schema/read-schema";
import { PRINTED_SQL } from "../schema/scratch-server";
import type { RoleNames } from "./role-names";
import type { Scratch } from "./scratch-database";

/**
 * Rebuilding an object can change how it is printed, and repairs an invalid index. That counts as a
 * change only if the plan names the object.
 */
function isArtefact(delta: Delta, planText: string): boolean {
  if (delta.verb !== "set" || !(PRINTED_SQL.test(delta.attr) || delta.attr === "valid"))
    return false;
  return !("name" in delta.id && planText.toLowerCase().includes(delta.id.name.toLowerCase()));
}

/**
 * Returns a function that tells what has changed in a copy from now on. Pass the target's schema if
 * the copy has all of it, which saves reading it.
 */
export async function watchChanges(
  scratch: Scratch,
  known: PostgresSchema | undefined,
  planText: string,
  names: RoleNames,
): Promise<(session: Session) => Promise<SchemaChange[]>> {
  const before = withoutGrants(known ?? (await readScratchSchema(scratch)));
  return async (session) => {
    const after = await readScratchSchema({ ...scratch, session });
    const deltas = await diffFacts(before, withoutGrants(after));
    return describeChanges(deltas.filter((delta) => !isArtefact(delta, planText))).map((change) =>
      change.detail ? { ...change, detail: names.restore(change.detail) } : change,
    );
  };
}
