import type { LedgerEntry, Marker } from "../../../../../contracts/migration-target";
import type { Session } from "../../connection/session";
import { type Ledger, STUDIO_LOCK_KEY, UNRECORDED } from "./ledger";
import { readLedgerRows } from "./read-rows";

const TABLE = "prisma_contract.ledger";

/** Read only: Prisma Next's own runner writes it, under a lock of its own inside the studio's. */
export const prismaNextLedger: Ledger = {
  ...UNRECORDED,
  table: TABLE,
  lockKey: STUDIO_LOCK_KEY,
  async read(session) {
    // By id, since the rows of one run share a time.
    return readLedgerRows<LedgerEntry>(
      session,
      TABLE,
      `
      SELECT migration_name AS id, migration_hash AS checksum, 'applied' AS state, created_at AS at, NULL AS by,
        NULL AS "durationMs", NULL AS error, destination_core_hash AS destination
      FROM ${TABLE} l WHERE space = 'app' ORDER BY l.id`,
    );
  },
};

export async function readMarker(session: Session): Promise<Marker | null> {
  const [marker] = await readLedgerRows<Marker>(
    session,
    "prisma_contract.marker",
    "SELECT core_hash AS hash, invariants FROM prisma_contract.marker WHERE space = 'app'",
  );
  return marker ?? null;
}
