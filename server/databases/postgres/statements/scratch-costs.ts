import type { Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";
import { readLiveSchema } from "../schema/read-schema";
import { succeeds } from "../scratch/statements";
import { withTargetCopy } from "../scratch/target-copy";
import { readTargetProfile, type TargetPools } from "../scratch/target-profile";
import { quoteTable } from "../sql";
import type { Candidate } from "./candidates";
import type { CostWith } from "./choose-indexes";
import { planIfAny } from "./generic-plan";
import { imitate, readStatistics, type Statistics } from "./statistics";

const LEDGER = { kind: "studio" } as const;

/** With those of its partitions. */
const OIDS =
  "SELECT $1::regclass::oid UNION SELECT relid::oid FROM pg_partition_tree($1::regclass)";

const idOf = ({ schema, name }: Candidate): string => quoteTable({ schema, table: name });

/** Gives their oids by candidate. One that cannot be built is left out. */
async function build(admin: Session, candidates: Candidate[]): Promise<Map<string, string[]>> {
  const built = new Map<string, string[]>();
  for (const candidate of candidates) {
    const id = idOf(candidate);
    if (built.has(id) || !(await succeeds(admin, candidate.inTransaction.up))) continue;
    built.set(
      id,
      (await admin.run(OIDS, [id])).rows.map(([oid]) => oid ?? ""),
    );
  }
  return built;
}

async function applySettings(session: Session, { settings }: Statistics): Promise<void> {
  await session.run(
    `SELECT set_config(name, given.setting, false) FROM json_to_recordset($1) given(name text, setting text)
     JOIN pg_settings USING (name) WHERE context = 'user'`,
    [JSON.stringify(settings)],
  );
}

/**
 * Plans on an empty copy of the target's schema, which is dropped afterwards. The candidates are all
 * built while their tables are still empty, and each is then shown to the planner or hidden from it.
 */
export async function withScratchCosts<T>(
  pools: TargetPools,
  { tables, candidates }: { tables: string[]; candidates: Candidate[] },
  work: (costWith: CostWith) => Promise<T>,
): Promise<T> {
  const live = await readLiveSchema(pools.main, LEDGER, undefined);
  const profile = await readTargetProfile(pools, LEDGER, undefined);
  const statistics = await readTransaction(pools.main, {}, (target) =>
    readStatistics(target, tables),
  );
  const request = { live, profile, statements: [], invalidIndexes: [], signal: undefined };
  return withTargetCopy({ ...request, staysHere: true }, async ({ admin, session }) => {
    const built = await build(admin, candidates);
    const all = [...built.values()].flat();
    await imitate(admin, statistics, all);
    await applySettings(session, statistics);
    return work(async (statement, indexes) => {
      await admin.run(
        "UPDATE pg_index SET indisvalid = indexrelid = ANY ($1::oid[]) WHERE indexrelid = ANY ($2::oid[])",
        [indexes.flatMap((index) => built.get(idOf(index)) ?? []), all],
      );
      await session.run("BEGIN READ ONLY");
      const plan = planIfAny(session, { ...statement, role: null });
      return (await plan.finally(() => session.rollBack()))?.cost;
    });
  });
}
