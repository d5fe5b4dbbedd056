import { and, eq, inArray, lt, sql } from "drizzle-orm";
import type { Archive, ArchiveOwner } from "../../contracts/archive";
import { historyDocuments as documents } from "./schema";
import { explained, type StateDb } from "./state";

/** Team mode's archive. Replicas may reach one database at different addresses, so its name counts. */
export function createArchiveStore(db: StateDb): Archive {
  const named = ({ name }: ArchiveOwner, names: string[]): ReturnType<typeof and> =>
    and(eq(documents.database, name), inArray(documents.name, names));
  return explained<Archive>({
    async names(owner) {
      const rows = await db
        .select({ name: documents.name })
        .from(documents)
        .where(eq(documents.database, owner.name));
      return rows.map(({ name }) => name);
    },
    async read<Body>(owner: ArchiveOwner, names: string[]) {
      if (names.length === 0) return [];
      const rows = await db.select().from(documents).where(named(owner, names));
      const bodies = new Map(rows.map(({ name, body }) => [name, body]));
      return names
        .flatMap((name) => bodies.get(name) ?? [])
        .map((body) => JSON.parse(body) as Body);
    },
    async write(owner, name, body) {
      await db
        .insert(documents)
        .values({ database: owner.name, name, body: JSON.stringify(body) })
        .onConflictDoUpdate({
          target: [documents.database, documents.name],
          set: { body: sql`excluded.body`, savedAt: sql`now()` },
        });
    },
    async remove(owner, names) {
      if (names.length > 0) await db.delete(documents).where(named(owner, names));
    },
    async sweep(before) {
      await db.delete(documents).where(lt(documents.savedAt, new Date(before)));
    },
  });
}
