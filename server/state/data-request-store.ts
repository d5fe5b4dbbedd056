import { and, desc, eq, getTableColumns, inArray, type SQL, sql } from "drizzle-orm";
import type { RequestEvent } from "../../contracts/approvals";
import type { DataRequestStore, StoredDataRequest } from "../../contracts/data-requests";
import { dataRequests } from "./schema";
import { explained, type StateDb } from "./state";

const MAX_LISTED = 200;

type Content = Pick<StoredDataRequest, "change" | "preview" | "isUnmasked">;

function asList(event: Omit<RequestEvent, "id" | "at">): SQL {
  return sql`jsonb_build_array(${JSON.stringify(event)}::jsonb || jsonb_build_object('at', now()))`;
}

export function createDataRequestStore(db: StateDb): DataRequestStore {
  return explained<DataRequestStore>({
    async create({ change, preview, isUnmasked, ...request }, description) {
      const content: Content = { change, preview, isUnmasked };
      const [{ id = 0 } = {}] = await db
        .insert(dataRequests)
        .values({
          ...request,
          kind: change.kind,
          state: "open",
          content: JSON.stringify(content),
          events: asList({ actor: request.author, kind: "opened", text: description }),
        })
        .returning({ id: dataRequests.id });
      return id;
    },
    async get(database, id) {
      const [found] = await db
        .select()
        .from(dataRequests)
        .where(and(eq(dataRequests.id, id), eq(dataRequests.database, database)));
      if (!found) return undefined;
      const { content, createdAt, events, ...request } = found;
      return {
        ...request,
        ...(JSON.parse(content) as Content),
        createdAt: createdAt.toISOString(),
        events: events.map((event, id) => ({ ...event, id, at: new Date(event.at).toISOString() })),
      };
    },
    async list(database) {
      const { content: _, events: __, ...columns } = getTableColumns(dataRequests);
      const rows = await db
        .select(columns)
        .from(dataRequests)
        .where(eq(dataRequests.database, database))
        .orderBy(desc(dataRequests.id))
        .limit(MAX_LISTED);
      return rows.map((row) => ({ ...row, createdAt: row.createdAt.toISOString() }));
    },
    async update(id, event, move) {
      const updated = await db
        .update(dataRequests)
        .set({
          state: move?.to,
          maxRows: move?.maxRows,
          events: event && sql`${dataRequests.events} || ${asList(event)}`,
        })
        .where(and(eq(dataRequests.id, id), move && inArray(dataRequests.state, move.from)))
        .returning({ id: dataRequests.id });
      return updated.length > 0;
    },
  });
}
