import type { OpenTransaction, Settings } from "../../contracts/console";
import type { PendingTransaction } from "../../contracts/console-session";
import { formatDuration } from "../../lib/format";
import { StudioError } from "../base/errors";
import { processWide } from "../base/process-wide";
import { newOwnedId } from "../runtime/replicas";

export interface Held extends PendingTransaction {
  database: string;
  owner: string;
  transaction: OpenTransaction;
  /** The tab's settings as they are, and as a rollback leaves them. */
  settings: Settings;
  settingsBefore: Settings;
  /** Undefined while it is in use. */
  timer: NodeJS.Timeout | undefined;
}

const held = processWide("console-transactions", () => new Map<string, Held>());

function release(entry: Held): void {
  if (!entry.transaction.isOpen()) return void held.delete(entry.id);
  entry.timer = setTimeout(() => {
    held.delete(entry.id);
    void entry.transaction.rollBack();
  }, entry.idleTimeoutMs).unref();
}

export function holdTransaction(
  details: Omit<Held, "id" | "timer" | "affected" | "hasUncounted" | "settingsBefore">,
): string {
  const entry = {
    ...details,
    id: newOwnedId(),
    affected: 0,
    hasUncounted: false,
    settingsBefore: details.settings,
    timer: undefined,
  };
  held.set(entry.id, entry);
  release(entry);
  return entry.id;
}

/**
 * Lends a waiting transaction to its owner, one request at a time. Its idle time starts again
 * afterwards.
 */
export async function withTransaction<T>(
  wanted: Pick<Held, "id" | "database" | "owner" | "idleTimeoutMs">,
  work: (entry: Held) => Promise<T>,
): Promise<T> {
  const entry = held.get(wanted.id);
  if (
    !entry?.transaction.isOpen() ||
    entry.database !== wanted.database ||
    entry.owner !== wanted.owner
  ) {
    throw new StudioError({
      code: "transaction_ended",
      message: "That transaction has ended.",
      why: `Unless it was committed, it was rolled back: after ${formatDuration(wanted.idleTimeoutMs)} of waiting, by a lost connection, or when the studio stopped.`,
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
  clearTimeout(entry.timer);
  entry.timer = undefined;
  try {
    return await work(entry);
  } finally {
    release(entry);
  }
}

export async function rollBackWaiting(): Promise<void> {
  await Promise.all(
    [...held.values()]
      .filter(({ timer }) => timer)
      .map(({ transaction }) => transaction.rollBack()),
  );
}

export function settingsOfTransaction(id: string): Settings | undefined {
  return held.get(id)?.settings;
}

export function isTransactionOpen(id: string): boolean {
  return held.get(id)?.transaction.isOpen() ?? false;
}
