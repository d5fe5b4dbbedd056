import { randomUUID } from "node:crypto";
import { and, eq, sql } from "drizzle-orm";
import type { StoredView, ViewContent, ViewPlace, ViewStore } from "../../contracts/saved-views";
import { foldViewName, viewConflict } from "../console/saved-views/definition";
import { savedViews } from "./schema";
import { explained, type StateDb } from "./state";

const placeText = ({ database, schema, table }: ViewPlace): string =>
  JSON.stringify([database, schema, table]);

function viewOf({ name, version, content }: typeof savedViews.$inferSelect): StoredView {
  return { name, version, ...(JSON.parse(content) as ViewContent) };
}

export function createViewStore(db: StateDb): ViewStore {
  return explained<ViewStore>({
    async list(place) {
      const isOfTable = eq(savedViews.place, placeText(place));
      return (await db.select().from(savedViews).where(isOfTable)).map(viewOf);
    },
    async write(table, name, content, version) {
      const place = placeText(table);
      const key = foldViewName(name);
      const isNamed = and(eq(savedViews.place, place), eq(savedViews.key, key));
      const isSeen = sql`${savedViews.version}::text = ${version ?? ""}`;
      if (content === null) {
        await db.delete(savedViews).where(and(isNamed, isSeen));
        if ((await db.$count(savedViews, isNamed)) === 0) return null;
        throw viewConflict(name, version);
      }
      const set = { content: JSON.stringify(content), version: randomUUID() };
      const [saved] = await db
        .insert(savedViews)
        .values({ place, key, name, ...set })
        .onConflictDoUpdate({ target: [savedViews.place, savedViews.key], set, setWhere: isSeen })
        .returning();
      if (saved) return viewOf(saved);
      throw viewConflict(name, version);
    },
  });
}
