import type { FieldDef, PoolClient, QueryResult } from "pg";
import Cursor from "pg-cursor";
import type { StatementResult } from "../../../../contracts/console";
import type { Row } from "../../../../contracts/tables";
import { cancelledError } from "../../../base/errors";
import type { Step } from "./script";

export interface Fetched
  extends Pick<StatementResult, "command" | "rows" | "affected" | "truncated"> {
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

/** Their tags count changed rows. SELECT's does when it makes a table. */
const CHANGES_ROWS = /^(INSERT|UPDATE|DELETE|MERGE)$/;

interface Batch {
  rows: Row[];
  result: QueryResult | undefined;
  /**
   * The server's whole command tag, once the statement has ended. The driver keeps only its first
   * word.
   */
  tag: string | undefined;
}

function read({ connection }: PoolClient, cursor: Cursor<Row>, count: number): Promise<Batch> {
  let tag: string | undefined;
  const hearTag = ({ text }: { text: string }): void => {
    tag = text;
  };
  let fail: (error: Error) => void = () => undefined;
  return new Promise<Batch>((resolve, reject) => {
    fail = reject;
    // The cursor ignores an error that follows the tag, as from a deferred constraint, and would
    // wait for ever.
    connection.on("commandComplete", hearTag).on("errorMessage", fail);
    cursor.read(count, (error, rows, result) =>
      error ? reject(error) : resolve({ rows, result, tag }),
    );
  }).finally(() => connection.off("commandComplete", hearTag).off("errorMessage", fail));
}

/** For a read that is cut short, of which the server gives no tag. */
function commandOf({ node }: Step): string {
  return node && "ExplainStmt" in node
    ? "EXPLAIN"
    : node && "VariableShowStmt" in node
      ? "SHOW"
      : "SELECT";
}

function affectedBy(
  { node }: Step,
  { command, fields }: Fetched,
  counted: number | null,
  seen: number,
): number | null {
  // After several fetches, the server's own count is only the last one's.
  if (CHANGES_ROWS.test(command)) return fields.length ? seen : counted;
  const loads =
    node && "CopyStmt" in node
      ? node.CopyStmt.is_from
      : command === "SELECT" && seen === 0 && !fields.length;
  return loads ? counted : null;
}

/**
 * The server stops working when a read has filled its room. A write is followed to its end, or it
 * would be half done.
 */
export async function fetchRows(
  client: PoolClient,
  step: Step,
  room: Room,
  isStopped: () => boolean,
): Promise<Fetched> {
  const cursor = client.query(
    new Cursor<Row>(step.prefix + step.sql, step.values, {
      rowMode: "array",
      types: AS_TEXT as never,
    }),
  );
  const mayStop = step.effect.kind === "read";
  const fetched: Fetched = {
    command: commandOf(step),
    fields: [],
    rows: [],
    affected: null,
    truncated: null,
  };
  let [seen, widest] = [0, 1];
  // Small at first, since nothing is known of how wide the rows are.
  for (
    let batch = 2;
    ;
    batch = Math.min(MAX_BATCH_ROWS, 8 * batch, Math.ceil(BATCH_CHARACTERS / widest))
  ) {
    const wanted = mayStop ? Math.min(batch, room.maxRows + 1 - seen) : batch;
    const { rows, result, tag } = await read(client, cursor, wanted);
    seen += rows.length;
    fetched.fields = result?.fields ?? fetched.fields;
    for (const row of rows) {
      const size = row.reduce((sum, cell) => sum + (cell?.length ?? 0) + CELL_OVERHEAD, 0);
      widest = Math.max(widest, size);
      fetched.truncated ??=
        fetched.rows.length >= room.maxRows ? "rows" : size > room.characters ? "size" : null;
      if (fetched.truncated) continue;
      fetched.rows.push(row);
      room.characters -= size;
    }
    if (tag !== undefined || rows.length < wanted) {
      fetched.command = tag?.replace(/( \d+)+$/, "") ?? fetched.command;
      if (!mayStop) fetched.affected = affectedBy(step, fetched, result?.rowCount ?? null, seen);
      return fetched;
    }
    // A cancel request that arrives between two fetches finds nothing to stop.
    if (isStopped() || (mayStop && fetched.truncated)) break;
  }
  await cursor.close();
  if (isStopped()) throw cancelledError();
  return fetched;
}
