import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Collection, MongoClient } from "mongodb";
import type { RunOptions } from "../../../../contracts/migration-target";
import { cancelledError, StudioError } from "../../../base/errors";
import type { MongoConnection } from "../connection/connection";
import { hasCode } from "../connection/errors";
import { LOCK_COLLECTION } from "./commands";

const LEASE_MS = 30_000;
const RENEW_EVERY_MS = 5000;
const POLL_MS = 250;
const MAX_WAIT_MS = 600_000;
const ID = "lock";

/** The lock and the ledger must survive a failover, and are never read from a lagging member. */
export const DURABLE = {
  readPreference: "primary",
  writeConcern: { w: "majority", wtimeoutMS: LEASE_MS },
} as const;

interface LockDocument {
  _id: string;
  owner: string;
  by: string;
  expiresAt: Date;
}

export interface Lease {
  owner: string;
  /** Throws if another run has taken the lock over. */
  renew(): Promise<void>;
}

const locksOf = (connection: MongoConnection, client: MongoClient): Collection<LockDocument> =>
  client.db(connection.databaseName()).collection(LOCK_COLLECTION, DURABLE);

/** Uses the server's clock if it reports one, so that machines need not agree on the time. */
async function timeOn(connection: MongoConnection): Promise<number> {
  const { localTime } = await connection.read((client, { signal }) =>
    client.db("admin").command({ hello: 1 }, { signal }),
  );
  return localTime instanceof Date ? localTime.getTime() : Date.now();
}

export async function readLock(
  connection: MongoConnection,
  signal?: AbortSignal,
): Promise<(LockDocument & { isLive: boolean }) | null> {
  const lock = await connection.read(
    (client, options) => locksOf(connection, client).findOne({ _id: ID }, options),
    signal,
  );
  return lock && { ...lock, isLive: Number(lock.expiresAt) > (await timeOn(connection)) };
}

const expiry = async (connection: MongoConnection): Promise<Date> =>
  new Date((await timeOn(connection)) + LEASE_MS);

async function acquire(
  connection: MongoConnection,
  owner: string,
  { by, signal, report }: RunOptions,
): Promise<void> {
  const deadline = performance.now() + MAX_WAIT_MS;
  for (;;) {
    const held = await readLock(connection, signal);
    if (!held?.isLive) {
      const mine = { owner, by, expiresAt: await expiry(connection) };
      // Of two competing runs, only one can insert the _id, or replace the exact lease that both
      // saw.
      const won = await connection.use(async (client) => {
        const locks = locksOf(connection, client);
        if (held) {
          const seen = { _id: ID, owner: held.owner, expiresAt: held.expiresAt };
          return (await locks.updateOne(seen, { $set: mine })).matchedCount === 1;
        }
        return locks.insertOne({ _id: ID, ...mine }).then(
          () => true,
          (error: unknown) => (hasCode(error, "duplicateKey") ? false : Promise.reject(error)),
        );
      });
      if (won) return;
    }
    if (performance.now() > deadline)
      throw new StudioError({
        code: "migration_locked",
        message: "Another run still holds the migration lock.",
        why: `${held?.by ?? "Someone"} has held it for over 10 minutes, and is still renewing it.`,
        fix: "Wait for that run to end, or stop it, and try again.",
      });
    report({ kind: "queued" });
    await sleep(POLL_MS, undefined, { signal }).catch(() => Promise.reject(cancelledError()));
  }
}

/**
 * MongoDB has no lock that ends with a connection, so this one runs out unless its holder keeps
 * renewing it.
 */
export async function withLease<T>(
  connection: MongoConnection,
  options: RunOptions,
  work: (lease: Lease) => Promise<T>,
): Promise<T> {
  const owner = randomUUID();
  async function renew(): Promise<void> {
    const expiresAt = await expiry(connection);
    const { matchedCount } = await connection.use((client) =>
      locksOf(connection, client).updateOne({ _id: ID, owner }, { $set: { expiresAt } }),
    );
    if (matchedCount === 0)
      throw new StudioError({
        code: "migration_blocked",
        message: "The migration lock was lost.",
        why: "This run could not renew it in time, and another took it over.",
        fix: 'See "studio migration status" before you apply again.',
      });
  }
  await acquire(connection, owner, options);
  // A renewal that fails here is tried again before the next step. If that fails too, the run
  // stops.
  const timer = setInterval(() => void renew().catch(() => undefined), RENEW_EVERY_MS);
  try {
    return await work({ owner, renew });
  } finally {
    clearInterval(timer);
    await connection
      .use((client) => locksOf(connection, client).deleteOne({ _id: ID, owner }))
      .catch(() => undefined);
  }
}
