import type { Row } from "../../../../contracts/tables";
import type { ImportRequest, ImportRow } from "../../../../contracts/transfer";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { quoteName, quoteTable } from "../sql";
import { copyIn } from "./copy-in";
import { encodeCopyLines } from "./copy-text";

/** In such a table, COPY does just what INSERT does. The triggers of foreign keys are internal. */
const IS_PLAIN = `
  SELECT count(*) FROM pg_class c
  WHERE oid = $1::oid AND relkind = 'r' AND NOT relrowsecurity AND NOT relhasrules AND NOT relhassubclass
    AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal)`;

export async function mayCopyDirectly(
  session: Session,
  { id }: Relation,
  { onConflict, onShortcutFailed }: ImportRequest,
): Promise<boolean> {
  if (!onShortcutFailed || onConflict !== "fail") return false;
  return Number(await session.value(IS_PLAIN, [id])) === 1;
}

/**
 * Copies rows straight into the table, which spares staging them. It stops at the first batch in
 * which a row is to take a default, and gives the rest.
 */
export async function copyDirectly(
  session: Session,
  relation: Relation,
  { batches, columns, defaultedWhenEmpty }: ImportRequest,
): Promise<{ count: number; rest: AsyncIterable<ImportRow[]> }> {
  const defaulted = defaultedWhenEmpty.map((name) => columns.indexOf(name));
  const isComplete = (row: ImportRow): row is Row =>
    !row.includes(undefined) && defaulted.every((place) => row[place] !== null);
  const iterator = batches[Symbol.asyncIterator]();
  let next: IteratorResult<ImportRow[]> | undefined;
  let count = 0;
  async function* text(): AsyncIterable<string> {
    for (next = await iterator.next(); !next.done; next = await iterator.next()) {
      if (!next.value.every(isComplete)) return;
      count += next.value.length;
      yield encodeCopyLines(next.value);
    }
  }
  async function* rest(): AsyncIterable<ImportRow[]> {
    try {
      for (; next && !next.done; next = await iterator.next()) yield next.value;
    } finally {
      await iterator.return?.();
    }
  }
  const sql = `COPY ${quoteTable(relation)} (${columns.map(quoteName).join(", ")}) FROM STDIN`;
  try {
    await session.drive(sql, (client) => copyIn(client, sql, text()), { streams: true });
  } catch (error) {
    // It holds the file open.
    await iterator.return?.();
    throw error;
  }
  return { count, rest: rest() };
}
