import { and, desc, eq, gte, lt, or, type SQL, sql } from "drizzle-orm";
import type { AuditEntry, AuditLog, AuditSearch } from "../../contracts/audit";
import { spellingsOf } from "../audit/details";
import { auditEntries as entries, auditOutcomes as outcomes } from "./schema";
import { explained, type StateDb, stateError } from "./state";

const BATCH = 101;

/** A name from a refused request can hold anything, and the refusal must still be recorded. */
const storable = (text: string): string =>
  text.toWellFormed().replaceAll("\0", "\uFFFD").slice(0, 300);

export function createAuditStore(db: StateDb): AuditLog {
  // Use the latest outcome, since a job that was declared lost can still report one.
  const outcome = db
    .select()
    .from(outcomes)
    .where(eq(outcomes.entry, entries.id))
    .orderBy(desc(outcomes.position))
    .limit(1)
    .as("outcome");

  function conditions({
    id,
    text,
    actor,
    action,
    database,
    status,
    from,
    to,
  }: AuditSearch): (SQL | undefined)[] {
    const searched = sql`lower(concat_ws(' ', ${entries.actor}, ${entries.action}, ${entries.details}, ${outcome.details}))`;
    return [
      id ? eq(entries.id, id) : undefined,
      actor ? eq(entries.actor, actor) : undefined,
      action ? sql`starts_with(${entries.action} || '.', ${`${action}.`})` : undefined,
      database ? eq(entries.database, database) : undefined,
      status && (status === "override" ? eq(entries.override, true) : eq(outcome.status, status)),
      from && gte(entries.at, from),
      to && lt(entries.at, to),
      text
        ? or(...spellingsOf(text).map((one) => sql`strpos(${searched}, lower(${one})) > 0`))
        : undefined,
    ];
  }

  async function batchOf(search: AuditSearch, before: string | undefined): Promise<AuditEntry[]> {
    const start = before
      ? lt(
          entries.position,
          db.select({ position: entries.position }).from(entries).where(eq(entries.id, before)),
        )
      : undefined;
    const rows = await db
      .select()
      .from(entries)
      .leftJoinLateral(outcome, sql`true`)
      .where(and(start, ...conditions(search)))
      .orderBy(desc(entries.position))
      .limit(BATCH);
    return rows.map(({ audit_entries: { position: _, ...entry }, outcome: end }) => ({
      ...entry,
      at: entry.at.toISOString(),
      details: JSON.parse(entry.details) as object,
      outcome: end && {
        at: end.at.toISOString(),
        status: end.status,
        details: JSON.parse(end.details) as object,
      },
    }));
  }

  return {
    ...explained<Omit<AuditLog, "search">>({
      async append({ at, actor, database, details, ...entry }) {
        await db.insert(entries).values({
          ...entry,
          at: new Date(at),
          actor: storable(actor),
          database: database && storable(database),
          details: JSON.stringify(details),
        });
      },
      async conclude(entry, { at, status, details }) {
        await db
          .insert(outcomes)
          .values({ entry, at: new Date(at), status, details: JSON.stringify(details) });
      },
    }),
    async *search(search, before) {
      for (let after = before; ; ) {
        const batch = await batchOf(search, after).catch((error: unknown) =>
          Promise.reject(stateError(error)),
        );
        yield* batch;
        if (batch.length < BATCH) return;
        after = batch.at(-1)?.id;
      }
    },
  };
}
