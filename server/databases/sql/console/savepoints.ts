import { isStudioError } from "../../../base/errors";
import type { SqlSession } from "../driver";

/** A transaction that stays open between runs. */
export interface WaitingTransaction {
  /** Deaf to a cancel. */
  runToEnd(sql: string): Promise<unknown>;
  /** Ends it, and never throws. */
  rollBack(): Promise<void>;
}

/** Makes each run in a transaction all or nothing. */
export class RunSavepoints {
  private runs = 0;

  constructor(private readonly transaction: WaitingTransaction) {}

  /** After a failure, the transaction is as it was before, or else it has ended. */
  async attempt<T>(work: () => Promise<T>): Promise<T> {
    const { transaction } = this;
    // A script can release this savepoint with an older one. A shared name would then undo earlier
    // runs unseen.
    const savepoint = `SAVEPOINT sluice_run_${++this.runs}`;
    try {
      // It is never released, since that would also release the script's own savepoints.
      await transaction.runToEnd(savepoint);
      return await work();
    } catch (error) {
      // After a collision, what the transaction has read is no longer true, so all of it goes.
      if (isStudioError(error, "retry_transaction")) await transaction.rollBack();
      else
        await transaction.runToEnd(`ROLLBACK TO ${savepoint}`).catch(() => transaction.rollBack());
      throw error;
    }
  }
}

/** Runs a write in order to measure it. If it fails, the run's own savepoint undoes it. */
export async function asTrial<T>(session: SqlSession, work: () => Promise<T>): Promise<T> {
  await session.run("SAVEPOINT sluice_trial");
  const result = await work();
  await session.run("ROLLBACK TO SAVEPOINT sluice_trial");
  await session.run("RELEASE SAVEPOINT sluice_trial");
  return result;
}
