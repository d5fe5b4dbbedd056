import type { LedgerSpec } from "../../../../contracts/migration-target";
import type { MigrationLock } from "../../sql/migrations/roles";
import type { Session } from "../connection/session";

/** "sluc" in ASCII. */
const STUDIO_KEY = 0x736c7563n;
/** The key that Prisma Migrate itself locks. */
const PRISMA_KEY = 72_707_369n;

/** The studio's own, for a tool that takes no lock. */
function keyOf(ledger: LedgerSpec): bigint {
  if (ledger.kind === "prisma") return PRISMA_KEY;
  return ledger.kind === "plain" && ledger.lockKey ? BigInt(ledger.lockKey) : STUDIO_KEY;
}

async function keysOf(session: Session, ledger: LedgerSpec): Promise<bigint[]> {
  if (ledger.kind !== "plain" || !ledger.lockKeysFor) return [keyOf(ledger)];
  const database = (await session.value("SELECT current_database()")) ?? "";
  const own = ledger.lockKeysFor({ database, schema: ledger.schema ?? "public" });
  return [keyOf(ledger), ...own.map(BigInt)];
}

/** pg_locks shows a key in two halves. */
function halvesOf(key: bigint): { classid: bigint; objid: bigint } {
  return { classid: BigInt.asUintN(32, key >> 32n), objid: BigInt.asUintN(32, key) };
}

/** It is taken on the very connection that migrates, so both end together. */
export function advisoryLock(session: Session, ledger: LedgerSpec): MigrationLock {
  let wanted = keyOf(ledger);
  return {
    // A waiter inside the server would hold a snapshot, and deadlock a CREATE INDEX CONCURRENTLY.
    async tryTake() {
      for (const key of await keysOf(session, ledger)) {
        wanted = key;
        if ((await session.value(`SELECT pg_try_advisory_lock(${key})`)) !== "t") return false;
      }
      return true;
    },
    get howToFindHolder() {
      return `find it: SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND objid = ${halvesOf(wanted).objid};`;
    },
  };
}

export async function isLockHeld(session: Session, ledger: LedgerSpec): Promise<boolean> {
  const keys = (await keysOf(session, ledger))
    .map(halvesOf)
    .map(({ classid, objid }) => `(classid = ${classid} AND objid = ${objid})`);
  const held = await session.value(`
    SELECT EXISTS (SELECT FROM pg_locks
      WHERE locktype = 'advisory' AND (${keys.join(" OR ")}) AND granted
        AND pid <> pg_backend_pid()
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))`);
  return held === "t";
}
