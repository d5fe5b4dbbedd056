import type { AuditEntry, AuditSearch } from "../../contracts/audit";
import { type Caller, isMaskedFor } from "../access/caller";

const WITHHELD = { withheld: "The database has masked columns, and you are not its admin." };

/**
 * An admin of the studio can have a lower role on one database. Its entries hold rows' values and
 * statements, so they are shown without their details, and a search for text passes over them.
 */
export async function* entriesSeenBy(
  caller: Caller,
  { text }: AuditSearch,
  entries: AsyncIterable<AuditEntry>,
): AsyncIterable<AuditEntry> {
  for await (const entry of entries) {
    const { database, outcome } = entry;
    if (!isMaskedFor(caller, database ?? undefined)) yield entry;
    else if (!text)
      yield { ...entry, details: WITHHELD, outcome: outcome && { ...outcome, details: {} } };
  }
}
