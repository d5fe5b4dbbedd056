import type { Timer } from "../../contracts/clock";
import type { OpenTransaction, Settings } from "../../contracts/console";
import type { PendingTransaction } from "../../contracts/console-session";
import type { RowTally } from "../../contracts/data-requests";
import type { Database } from "../../contracts/engine";
import type { StatePart } from "../../contracts/state";
import { formatDuration } from "../../lib/format";
import { StudioError } from "../base/errors";

export interface Held extends PendingTransaction {
  owner: string;
  transaction: OpenTransaction;
  /** The tab's settings as they are, and as a rollback leaves them. */
  settings: Settings;
  settingsBefore: Settings;
  /** Counted only where one person's changes are limited. */
  tally: RowTally;
  /** Undefined while it is in use. */
  timer: Timer | undefined;
  /** Its owner may no longer write, so it ends with its running statement. */
  isForbidden?: boolean;
}

const TRANSACTIONS: StatePart<Map<string, Held>> = {
  name: "console transactions",
  create: () => new Map(),
  unfinishedWrites: (held) =>
    [...held.values()]
      .filter(({ transaction, timer }) => !timer || transaction.isOpen())
      .map(() => "an open transaction in the console"),
  // Closing the pools rolls them back.
  dispose(held) {
    for (const { timer } of held.values()) timer?.cancel();
  },
};

const heldOn = ({ state }: Database): Map<string, Held> => state.get(TRANSACTIONS);

function release(database: Database, entry: Held): void {
  const held = heldOn(database);
  if (!entry.transaction.isOpen()) return void held.delete(entry.id);
  entry.timer = database.state.clock.after(entry.isForbidden ? 0 : entry.idleTimeoutMs, () => {
    held.delete(entry.id);
    return entry.transaction.rollBack();
  });
}

export function holdTransaction(
  database: Database,
  details: Omit<Held, "timer" | "affected" | "hasUncounted" | "settingsBefore" | "tally">,
): void {
  const entry = {
    ...details,
    affected: 0,
    hasUncounted: false,
    tally: { rows: 0, mayBeMore: false },
    settingsBefore: details.settings,
    timer: undefined,
  };
  heldOn(database).set(entry.id, entry);
  release(database, entry);
}

/**
 * Lends a waiting transaction to its owner, one request at a time. Its idle time starts again
 * afterwards.
 */
export async function withTransaction<T>(
  database: Database,
  wanted: Pick<Held, "id" | "owner" | "idleTimeoutMs">,
  work: (entry: Held) => Promise<T>,
): Promise<T> {
  const entry = heldOn(database).get(wanted.id);
  if (!entry?.transaction.isOpen() || entry.owner !== wanted.owner) {
    throw new StudioError({
      code: "transaction_ended",
      message: "That transaction has ended.",
      why: `Unless it was committed, it was rolled back: after ${formatDuration(wanted.idleTimeoutMs)} of waiting, by a lost connection, when your role ended, or when the studio stopped.`,
      fix: "Look at the data, and run the statements again if they are still needed.",
    });
  }
  if (!entry.timer) {
    throw new StudioError({
      code: "conflict",
      message: "The transaction is busy.",
      why: "Another of its statements is still running.",
      fix: "Wait for it, or cancel it.",
      details: { transaction: entry.id },
    });
  }
  entry.timer.cancel();
  entry.timer = undefined;
  try {
    return await work(entry);
  } finally {
    release(database, entry);
  }
}

export async function rollBackWaiting(database: Database): Promise<void> {
  await Promise.all(
    [...heldOn(database).values()]
      .filter(({ timer }) => timer)
      .map(({ transaction }) => transaction.rollBack()),
  );
}

export function ownersOfTransactions(database: Database): Set<string> {
  return new Set([...heldOn(database).values()].map(({ owner }) => owner));
}

export async function rollBackTransactionsOf(database: Database, owner: string): Promise<void> {
  const held = heldOn(database);
  for (const entry of [...held.values()].filter((one) => one.owner === owner)) {
    entry.isForbidden = true;
    if (!entry.timer) continue;
    entry.timer.cancel();
    held.delete(entry.id);
    await entry.transaction.rollBack();
  }
}

export function settingsOfTransaction(database: Database, id: string): Settings | undefined {
  return heldOn(database).get(id)?.settings;
}

export function isTransactionOpen(database: Database, id: string): boolean {
  return heldOn(database).get(id)?.transaction.isOpen() ?? false;
}
