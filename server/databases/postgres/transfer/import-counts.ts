import type { ImportResult } from "../../../../contracts/transfer";
import { plural } from "../../../../lib/format";
import { StudioError } from "../../../base/errors";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import type { Merged, Merger } from "./merger";

/**
 * What can send a new row somewhere other than the table itself. An INSERT does not count such a
 * row.
 */
export interface Routing {
  isParent: boolean;
  /** Such as "trigger route_by_year". */
  interceptors: string[];
}

/** How things stand before the merge. */
export interface Baseline {
  /** Staged rows that an update will find. Counted only where something intercepts rows. */
  matched: number;
  /** Staged rows whose key is in a child table, and not in the parent. */
  onlyInChildren: number;
  childInserts: number;
}

const FAMILY = `
  WITH RECURSIVE family(id) AS (SELECT $1::oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = id)`;

/** The bits 1, 2 and 4 of tgtype stand for FOR EACH ROW, BEFORE and INSERT. */
const ROUTING = `${FAMILY}
  SELECT relkind = 'r' AND (SELECT count(*) FROM family) > 1 AS "isParent", ARRAY(
    SELECT 'trigger ' || tgname FROM pg_trigger JOIN family ON tgrelid = id
    WHERE tgtype & 7 = 7 AND tgenabled <> 'D' AND (id = c.oid OR relkind = 'p')
    UNION SELECT 'rule ' || rulename FROM pg_rewrite
    WHERE ev_class = c.oid AND ev_type = '3' AND is_instead AND ev_enabled <> 'D' ORDER BY 1) AS interceptors
  FROM pg_class c WHERE oid = $1::oid`;

/** The server's own count for this transaction, which takes no scan of the tables. */
const CHILD_INSERTS = `${FAMILY}
  SELECT coalesce(sum(pg_stat_get_xact_tuples_inserted(id)), 0) FROM family WHERE id <> $1::oid`;

export async function readRouting(session: Session, { id }: Relation): Promise<Routing> {
  const [routing] = await session.select<Routing>(ROUTING, [id]);
  return routing ?? { isParent: false, interceptors: [] };
}

async function childInserts(
  session: Session,
  merger: Merger,
  { isParent }: Routing,
): Promise<number> {
  return isParent ? Number(await session.value(CHILD_INSERTS, [merger.plan.relation.id])) : 0;
}

export async function readBaseline(
  session: Session,
  merger: Merger,
  routing: Routing,
): Promise<Baseline> {
  const baseline = {
    matched: 0,
    onlyInChildren: 0,
    childInserts: await childInserts(session, merger, routing),
  };
  const { onConflict, key } = merger.plan.request;
  if (onConflict !== "update") return baseline;
  const isOwn = merger.existsIn(merger.ownRows, key);
  if (routing.interceptors.length > 0) baseline.matched = await merger.countStaged(isOwn);
  if (routing.isParent)
    baseline.onlyInChildren = await merger.countStaged(
      `NOT ${isOwn} AND ${merger.existsIn(merger.table, key)}`,
    );
  return baseline;
}

function repeatedInChildrenError(merger: Merger, count: number, interceptors: string): StudioError {
  return new StudioError({
    code: "ambiguous_row",
    message: `Rows in the tables that inherit from ${merger.table} cannot be updated through it.`,
    why: `They hold the key of ${plural(count, "row")} of the file, which ${interceptors} could store there a second time.`,
    fix: "Import into the table that holds those rows. Nothing was stored.",
  });
}

/** Of the rows that were not counted, how many no conflict explains. */
async function unexplained(merger: Merger, missing: number): Promise<number> {
  const { onConflict, keys } = merger.plan.request;
  if (onConflict !== "skip" || keys.length === 0 || missing === 0) return missing;
  const isStored = keys.map((key) => merger.existsIn(merger.table, key)).join(" OR ");
  return Math.min(missing, await merger.countStaged(`NOT (${isStored})`));
}

/**
 * A row that a trigger stored elsewhere must not be called skipped, or the user would import it
 * again.
 */
export async function tally(
  session: Session,
  merger: Merger,
  routing: Routing,
  before: Baseline,
  { inserted, updated }: Merged,
): Promise<ImportResult> {
  const { count } = merger.plan.staged;
  const interceptors = routing.interceptors.join(" or ");
  const uncounted = interceptors ? Math.max(0, count - before.matched - inserted) : 0;
  if (uncounted > 0 && before.onlyInChildren > 0)
    throw repeatedInChildrenError(merger, before.onlyInChildren, interceptors);
  const routed = Math.min(
    uncounted,
    (await childInserts(session, merger, routing)) - before.childInserts,
  );
  const diverted = await unexplained(merger, uncounted - routed);
  const notes: string[] = [];
  if (before.onlyInChildren > 0)
    notes.push(
      `The key of ${plural(before.onlyInChildren, "new row")} is also in a table that inherits from this one, whose rows are not updated.`,
    );
  if (routed > 0)
    notes.push(
      `The ${interceptors} put ${plural(routed, "row")} into tables that inherit from this one.`,
    );
  if (diverted > 0)
    notes.push(
      `The ${interceptors} took ${plural(diverted, "row")}, which it may have stored elsewhere or dropped. Check before you import the file again.`,
    );
  const skipped = Math.max(0, count - inserted - routed - updated - diverted);
  return {
    inserted: inserted + routed,
    updated,
    skipped,
    ...(diverted > 0 && { diverted }),
    notes,
  };
}
