import type { FieldDef, PoolClient, QueryResult } from "pg";
import Cursor from "pg-cursor";
import type { StatementResult } from "../../../../contracts/console";
import type { Row } from "../../../../contracts/tables";
import { cancelledError } from "../../../base/errors";
import { type Room, RowCollector } from "../../sql/console/row-collector";
import type { Step } from "./script";

export interface Fetched
  extends Pick<StatementResult, "command" | "rows" | "affected" | "truncated"> {
  fields: FieldDef[];
}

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
  if ("ExplainStmt" in node) return "EXPLAIN";
  return "VariableShowStmt" in node ? "SHOW" : "SELECT";
}

function affectedBy(
  { node }: Step,
  { command, fields }: Pick<Fetched, "command" | "fields">,
  counted: number | null,
  seen: number,
): number | null {
  // After several fetches, the server's own count is only the last one's.
  if (CHANGES_ROWS.test(command)) return fields.length ? seen : counted;
  const loads =
    "CopyStmt" in node
      ? node.CopyStmt.is_from
      : command === "SELECT" && seen === 0 && !fields.length;
  return loads ? counted : null;
}

/** Through a cursor, so that the server stops working when a read has filled its room. */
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
  const isRead = step.effect.kind === "read";
  const collector = new RowCollector(room, isRead);
  let fields: FieldDef[] = [];
  function fetched(command: string, counted: number | null): Fetched {
    const { rows, truncated, seen } = collector;
    const affected = isRead ? null : affectedBy(step, { command, fields }, counted, seen);
    return { command, fields, rows, affected, truncated };
  }
  // A cancel request that arrives between two fetches finds nothing to stop, so it is looked for.
  do {
    const { wanted } = collector;
    const { rows, result, tag } = await read(client, cursor, wanted);
    collector.add(rows);
    fields = result?.fields ?? fields;
    if (tag !== undefined || rows.length < wanted)
      return fetched(tag?.replace(/( \d+)+$/, "") ?? commandOf(step), result?.rowCount ?? null);
  } while (!isStopped() && !collector.isDone);
  await cursor.close();
  if (isStopped()) throw cancelledError();
  return fetched(commandOf(step), null);
}
