import { randomUUID } from "node:crypto";
import { and, eq, sql } from "drizzle-orm";
import type { QueryStore } from "../../contracts/console-session";
import { queryConflict } from "../console/saved-queries";
import { savedQueries } from "./schema";
import { explained, type StateDb } from "./state";

const shown = { name: savedQueries.name, sql: savedQueries.sql, version: savedQueries.version };

export function createQueryStore(db: StateDb): QueryStore {
  return explained<QueryStore>({
    async list() {
      const queries = await db
        .select({ ...shown, database: savedQueries.database })
        .from(savedQueries)
        .orderBy(savedQueries.key);
      return queries.map(({ database, ...query }) => ({ ...query, ...(database && { database }) }));
    },
    async write(name, text, version, database) {
      const key = name.normalize().toLowerCase();
      const isSeen = sql`${savedQueries.version}::text = ${version ?? ""}`;
      if (text === null) {
        await db.delete(savedQueries).where(and(eq(savedQueries.key, key), isSeen));
        if ((await db.$count(savedQueries, eq(savedQueries.key, key))) === 0) return null;
        throw queryConflict(name, version);
      }
      const set = { sql: text, version: randomUUID() };
      const [saved] = await db
        .insert(savedQueries)
        .values({ key, name, database, ...set })
        .onConflictDoUpdate({ target: savedQueries.key, set, setWhere: isSeen })
        .returning(shown);
      if (saved) return saved;
      throw queryConflict(name, version);
    },
  });
}
