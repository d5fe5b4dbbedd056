import type { Collection, MongoClient } from "mongodb";
import type { LedgerEntry } from "../../../../contracts/migration-target";
import type { MongoConnection } from "../connection/connection";
import { LEDGER_COLLECTION } from "./commands";
import { DURABLE, readLock } from "./lease";

export interface LedgerDocument {
  _id: string;
  checksum: string;
  state: "running" | "applied" | "failed";
  startedAt: Date;
  appliedBy: string;
  durationMs: number | null;
  error: string | null;
  /** How many of its commands are known to have landed. */
  stepsDone: number;
  /** The lease under which it ran. */
  owner: string;
}

export const ledgerOf = (
  connection: MongoConnection,
  client: MongoClient,
): Collection<LedgerDocument> =>
  client.db(connection.databaseName()).collection(LEDGER_COLLECTION, DURABLE);

export function landedSteps(count: number): string {
  if (count === 0) return "No earlier step had run.";
  return count === 1 ? "Step 1 landed, and stays." : `Steps 1 to ${count} landed, and stay.`;
}

export async function readStudioLedger(
  connection: MongoConnection,
  signal?: AbortSignal,
): Promise<LedgerEntry[]> {
  const read = (): Promise<LedgerDocument[]> =>
    connection.read(
      (client, options) =>
        ledgerOf(connection, client).find({}, options).sort({ startedAt: 1, _id: 1 }).toArray(),
      signal,
    );
  let documents = await read();
  const gone = new Set(
    documents.filter(({ state }) => state === "running").map(({ owner }) => owner),
  );
  if (gone.size > 0) {
    const lock = await readLock(connection, signal);
    if (lock?.isLive) gone.delete(lock.owner);
    // The run may have finished successfully between the two reads.
    if (gone.size > 0) documents = await read();
  }
  return documents.map(
    ({ _id, checksum, state, startedAt, appliedBy, durationMs, error, stepsDone, owner }) => {
      const crashed = state === "running" && gone.has(owner);
      return {
        id: _id,
        checksum,
        state: crashed ? "failed" : state,
        at: startedAt instanceof Date ? startedAt.toISOString() : null,
        by: appliedBy ?? null,
        durationMs: durationMs ?? null,
        error: crashed
          ? `Its run stopped without a word. ${landedSteps(stepsDone)} The next step, if any, may have landed too.`
          : (error ?? null),
      };
    },
  );
}
