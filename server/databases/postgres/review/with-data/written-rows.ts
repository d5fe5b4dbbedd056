// Where a plan only updates a part of a large table, the rows that it did not write cannot differ.
// Loading just the written ones for the comparison takes a fraction of the time.
import { quoteName, quoteValue } from "../../sql";
import { copyOut } from "../../transfer/copy-out";
import type { TableHistory } from "./history";
import { KeySieve } from "./key-sieve";
import {
  type Comparison,
  countCopied,
  isOnlyUpdated,
  isRelabelled,
  isWrittenSince,
  keyOf,
  loadOldRows,
  rowsOf,
  survives,
} from "./pairs";

/** In COPY's text, as the spool has them. Undefined if there are more than `limit`. */
async function readWrittenKeys(
  { admin, snapshot, loadedAt }: Comparison,
  from: string,
  columns: string[],
  limit: number,
): Promise<KeySieve | undefined> {
  const query = `SELECT ${columns.map(quoteName)} FROM ${from} t WHERE ${isWrittenSince(loadedAt)} LIMIT ${limit + 1}`;
  const sql = `COPY (${query}) TO STDOUT (ENCODING ${quoteValue(snapshot.encoding)})`;
  const chunks: Buffer[] = [];
  const keep = async (data: Buffer): Promise<void> => void chunks.push(data);
  const rows = await admin.drive(sql, (client) => copyOut(client, sql, keep), { streams: true });
  if (rows > limit) return undefined;
  const keys = new KeySieve();
  await keys.add(chunks, columns.length);
  return keys;
}

/** Loads the written rows as `old_rows`. Gives false, and no table, if all rows must be loaded. */
export async function loadWrittenRows(
  comparison: Comparison,
  history: TableHistory,
): Promise<boolean> {
  const { snapshot, course } = comparison;
  const { now, columns, isInsertedInto } = history;
  const key = keyOf(history);
  if (!now || isInsertedInto || !columns.every(survives) || !isOnlyUpdated(history, course))
    return false;
  if (!key.every(survives) || key.some((column) => isRelabelled(column, course))) return false;

  const half = Math.floor(countCopied(history, snapshot) / 2);
  const names = key.map((column) => column.now.name);
  const keys = await readWrittenKeys(comparison, rowsOf(now), names, half);
  if (!keys) return false;

  await loadOldRows(comparison, history, (part) => {
    const places = key.map(({ old }) => part.columns.indexOf(old.name));
    return keys.pick(snapshot.spool.read(part), places);
  });
  return true;
}
