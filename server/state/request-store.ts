import { and, desc, eq, getTableColumns, inArray, type SQL } from "drizzle-orm";
import type { RequestStore, RequestSummary } from "../../contracts/approvals";
import type { Review } from "../../contracts/plan-review";
import { StudioError } from "../base/errors";
import { requestEvents, requests } from "./schema";
import { explained, type StateDb } from "./state";

const MAX_LISTED = 200;

export function createRequestStore(db: StateDb): RequestStore {
  async function summaries(where: SQL | undefined, limit: number): Promise<RequestSummary[]> {
    const { review: _review, upload: _upload, ...columns } = getTableColumns(requests);
    const rows = await db
      .select(columns)
      .from(requests)
      .where(where)
      .orderBy(desc(requests.id))
      .limit(limit);
    return rows.map((row) => ({ ...row, createdAt: row.createdAt.toISOString() }));
  }
  return explained<RequestStore>({
    create: ({ review, ...request }, description) =>
      db.transaction(async (transaction) => {
        const [{ id = 0 } = {}] = await transaction
          .insert(requests)
          .values({ ...request, review: JSON.stringify(review), state: "open" })
          .returning({ id: requests.id });
        await transaction
          .insert(requestEvents)
          .values({ request: id, actor: request.author, kind: "opened", text: description });
        return id;
      }),
    async get(id) {
      const [request] = await db.select().from(requests).where(eq(requests.id, id));
      if (!request)
        throw new StudioError({
          code: "not_found",
          message: `There is no request #${id}.`,
          why: "None was opened under that number.",
          fix: "Choose one from the list of requests.",
        });
      const events = await db
        .select()
        .from(requestEvents)
        .where(eq(requestEvents.request, id))
        .orderBy(requestEvents.id);
      return {
        ...request,
        createdAt: request.createdAt.toISOString(),
        review: JSON.parse(request.review) as Review,
        events: events.map(({ request: _, at, error, ...event }) => ({
          ...event,
          at: at.toISOString(),
          ...(error && { error }),
        })),
      };
    },
    list: (database) => summaries(eq(requests.database, database), MAX_LISTED),
    live: (database) =>
      summaries(
        and(eq(requests.database, database), inArray(requests.state, ["open", "approved"])),
        Number.MAX_SAFE_INTEGER,
      ),
    addEvent: (id, event, move) =>
      db.transaction(async (transaction) => {
        const moved =
          move &&
          (await transaction
            .update(requests)
            .set({ state: move.to })
            .where(and(eq(requests.id, id), inArray(requests.state, move.from)))
            .returning({ id: requests.id }));
        if (moved?.length === 0) return false;
        await transaction.insert(requestEvents).values({ request: id, ...event });
        return true;
      }),
  });
}
