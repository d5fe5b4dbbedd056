import type { FieldDef, PoolClient, QueryResult } from "pg";
import Cursor from "pg-cursor";
import { cancelledError } from "../../../errors";
import type { StatementResult } from "../../console-types";
import type { Row } from "../../table-types";
import type { Step } from "./script";

export interface Fetched extends Pick<StatementResult, "command" | "rows" | "affected" | "truncated"> {
  fields: FieldDef[];
}

/** What is left of a run's room for rows. */
export interface Room {
  maxRows: number;
  characters: number;
}

const MAX_BATCH_ROWS = 2000;
const BATCH_CHARACTERS = 1_000_000;
/** What a cell costs beyond its text, so that a million NULLs count for something. */
const CELL_OVERHEAD = 8;

const AS_TEXT = { getTypeParser: () => (text: string) => text };

function read(cursor: Cursor<Row>, count: number): Promise<[Row[], QueryResult | undefined]> {
  return new Promise((resolve, reject) =>
    cursor.read(count, (error, rows, result) => (error ? reject(error) : resolve([rows, result]))),
  );
}

/** The server stops working when a read has filled its room. A write is followed to its end, or it would be half done. */
export async function fetchRows(
  client: PoolClient,
  step: Step,
  room: Room,
  isStopped: () => boolean,
): Promise<Fetched> {
  const cursor = client.query(
    new Cursor<Row>(step.prefix + step.sql, step.values, { rowMode: "array", types: AS_TEXT as never }),
  );
  const mayStop = step.effect.kind === "read";
  const fetched: Fetched = { command: "SELECT", fields: [], rows: [], affected: null, truncated: null };
  let [seen, widest] = [0, 1];
  // Small at first, since nothing is known of how wide the rows are.
  for (let batch = 2; ; batch = Math.min(MAX_BATCH_ROWS, 8 * batch, Math.ceil(BATCH_CHARACTERS / widest))) {
    const wanted = mayStop ? Math.min(batch, room.maxRows + 1 - seen) : batch;
    const [rows, result] = await read(cursor, wanted);
    seen += rows.length;
    fetched.fields = result?.fields ?? fetched.fields;
    for (const row of rows) {
      const size = row.reduce((sum, cell) => sum + (cell?.length ?? 0) + CELL_OVERHEAD, 0);
      widest = Math.max(widest, size);
      fetched.truncated ??= fetched.rows.length >= room.maxRows ? "rows" : size > room.characters ? "size" : null;
      if (fetched.truncated) continue;
      fetched.rows.push(row);
      room.characters -= size;
    }
    if (result?.command || rows.length < wanted) {
      fetched.command = result?.command ?? fetched.command;
      // After several fetches, the server's own count is only the last one's.
      if (!mayStop && fetched.command !== "EXPLAIN")
        fetched.affected = fetched.fields.length
          ? fetched.command === "SELECT"
            ? null
            : seen
          : (result?.rowCount ?? null);
      return fetched;
    }
    // A cancel request that arrives between two fetches finds nothing to stop.
    if (isStopped() || (mayStop && fetched.truncated)) break;
  }
  await cursor.close();
  if (isStopped()) throw cancelledError();
  return fetched;
}
