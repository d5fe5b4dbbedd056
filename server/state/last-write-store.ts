import { eq, sql } from "drizzle-orm";
import type { LastWrites } from "../../contracts/read-replicas";
import { lastWrites } from "./schema";
import { explained, type StateDb } from "./state";

/** By the state database's clock, since those of the studio's replicas may differ. */
export function createLastWriteStore(db: StateDb): LastWrites {
  return explained<LastWrites>({
    async note(database) {
      const set = { at: sql`now()` };
      await db
        .insert(lastWrites)
        .values({ database, ...set })
        .onConflictDoUpdate({ target: lastWrites.database, set });
    },
    async msSince(database) {
      const [found] = await db
        .select({ seconds: sql`extract(epoch FROM now() - ${lastWrites.at})`.mapWith(Number) })
        .from(lastWrites)
        .where(eq(lastWrites.database, database));
      return found ? 1000 * found.seconds : Infinity;
    },
  });
}
