// The limit on rows, for a transaction of the console. All of its runs count together.
import type { OpenTransaction, PreparedScript, ScriptOutcome } from "../../../contracts/console";
import type { RowTally } from "../../../contracts/data-requests";
import type { Database } from "../../../contracts/engine";
import { assertWithinLimit, rowLimitOf, sumOf, tallyDeferred, tallyRun } from "./limit";

interface Counted {
  transaction: OpenTransaction;
  tally: RowTally;
}

/** Past the limit, the transaction is rolled back at once, so that it holds its locks no longer. */
async function add(database: Database, counted: Counted, count: () => Promise<RowTally>) {
  try {
    counted.tally = sumOf(counted.tally, await count());
    assertWithinLimit(database, counted.tally);
  } catch (error) {
    await counted.transaction.rollBack();
    throw error;
  }
}

export async function runWithinLimit(
  database: Database,
  counted: Counted,
  { effect, ending }: PreparedScript,
  run: () => Promise<ScriptOutcome>,
): Promise<ScriptOutcome> {
  if (rowLimitOf(database) === undefined || ending === "rollback") return run();
  const { outcome, tally } = await tallyRun(counted.transaction, run);
  // What was written only to be measured has been undone, but the counters still have it.
  const isUndone = effect === "trial" && outcome.results.every(({ undone }) => undone);
  if (!isUndone) await add(database, counted, async () => tally);
  return outcome;
}

export async function assertMayCommit(database: Database, counted: Counted): Promise<void> {
  if (rowLimitOf(database) === undefined) return;
  await add(database, counted, () => tallyDeferred(counted.transaction));
}
