import type { Session } from "../connection/session";
import { ROW_WRITES } from "./row-counts";

/**
 * Null where the server does not count. Statistics and large objects are data, though they live in
 * the catalog.
 */
const CATALOG_WRITES = `
  SELECT pg_catalog.sum(${ROW_WRITES})
  FROM pg_catalog.pg_class
  WHERE relnamespace = 11 AND relkind = 'r' AND relname !~ '^pg_(statistic|statistic_ext_data|largeobject|largeobject_metadata)$'
    AND pg_catalog.current_setting('track_counts') = 'on'`;

/**
 * A function or a trigger can hide DDL behind any statement. Its writes to the catalog give it away
 * before the commit.
 */
export async function keepingSchema<T>(
  session: Session,
  refusal: (why: string) => Error,
  work: () => Promise<T>,
): Promise<T> {
  const before = await session.value(CATALOG_WRITES);
  const result = await work();
  const after = await session.value(CATALOG_WRITES);
  if (after === null)
    throw refusal(
      "With track_counts off, it cannot be shown that the statement leaves the schema alone.",
    );
  if (after !== before)
    throw refusal(
      "The statement wrote to the system catalog, itself or through a function. That was undone.",
    );
  return result;
}

/**
 * A commit would itself run deferred triggers and fill held cursors, when it is too late to refuse.
 */
export async function settleKeepingSchema(
  session: Session,
  refusal: (why: string) => Error,
): Promise<void> {
  await keepingSchema(session, refusal, () =>
    session.runToEnd("SET CONSTRAINTS ALL IMMEDIATE; CLOSE ALL"),
  );
}
