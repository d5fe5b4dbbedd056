// Ways of running the statements that build a copy, any of which may fail.
import { isStudioError } from "../../../base/errors";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { quoteValue } from "../sql";

/** Each batch is one transaction, whose locks must fit the lock table of any server. */
const BATCH_SIZE = 200;

export function inBatches<T>(items: T[]): T[][] {
  return Array.from({ length: Math.ceil(items.length / BATCH_SIZE) }, (_, index) =>
    items.slice(index * BATCH_SIZE, (index + 1) * BATCH_SIZE),
  );
}

/** Whether the server accepts the SQL. Anything other than its refusal is thrown. */
export async function succeeds(session: Session, sql: string): Promise<boolean> {
  try {
    await session.run(sql);
    return true;
  } catch (error) {
    const isInterrupted =
      isStudioError(error, "connection_lost") || isStudioError(error, "statement_timeout");
    if (isInterrupted || !serverErrorOf(error)) throw error;
    return false;
  }
}

/** Passes over those that fail, such as the grants on a ledger, which the copy does not have. */
export async function runWhatApplies(session: Session, statements: string[]): Promise<void> {
  for (const batch of inBatches(statements)) {
    const block = `DECLARE statement text; BEGIN
      FOREACH statement IN ARRAY ARRAY[${batch.map(quoteValue)}] LOOP
        BEGIN EXECUTE statement; EXCEPTION WHEN OTHERS THEN NULL; END;
      END LOOP; END`;
    await session.run(`DO ${quoteValue(block)}`);
  }
}
