import type { Budget, ResultWarning, StatementResult } from "../../../../contracts/console";
import { isStudioError, StudioError, withDetails } from "../../../base/errors";
import { takeDocuments } from "../catalog/sample";
import type { MongoConnection } from "../connection/connection";
import { ifAvailable } from "../connection/errors";
import { toRows } from "../rows/to-rows";
import { type Call, callOf, documentsOf } from "./documents";
import { explainQuery } from "./explain";
import { type Query, writeStageOf } from "./query";

/** The limit for a whole run, in bytes of BSON. As Extended JSON it is about twice that. */
const MAX_RUN_BYTES = 16 * 1024 * 1024;

type Outcome = Pick<StatementResult, "columns" | "rows" | "fieldOrder" | "truncated" | "plan">;

async function runQuery(
  query: Query,
  call: Call,
  maxRows: number,
  room: { bytes: number },
): Promise<Outcome> {
  if (query.explain)
    return { columns: [], rows: [], truncated: null, plan: await explainQuery(query, call) };
  async function* counted(): AsyncIterable<unknown> {
    for await (const raw of documentsOf(query, call, maxRows + 1)) {
      yield raw;
      room.bytes -= (raw as Uint8Array).length;
    }
  }
  const { documents, more } = await takeDocuments(counted(), maxRows, room.bytes);
  const { columns, rows, fieldOrder } = toRows(documents);
  // Without a column, finding nothing would look like a command that has no result.
  const shown = columns.length || writeStageOf(query) ? columns : [{ name: "_id", type: "" }];
  const budget = documents.length === maxRows ? "rows" : "size";
  return {
    columns: shown.map((column) => ({ ...column, kind: "bson" })),
    rows: columns.length ? rows : rows.map(() => [null]),
    fieldOrder,
    truncated: more ? budget : null,
  };
}

const COUNTS = ["countDocuments", "estimatedDocumentCount"];

/** The server reads a misspelt name as an empty collection. */
async function checkCollection(
  query: Query,
  { db, options }: Call,
  { rows }: Outcome,
): Promise<ResultWarning[]> {
  const mayHaveFoundNothing = rows.length === 0 || COUNTS.includes(query.method);
  if (!mayHaveFoundNothing) return [];
  const listing = db.listCollections({ name: query.collection }, { ...options, nameOnly: true });
  const found = await ifAvailable(listing.toArray());
  if (found?.length !== 0) return [];
  return [
    {
      kind: "missing",
      message: `There is no collection "${query.collection}" in "${db.databaseName}".`,
    },
  ];
}

function outOfTime(timeoutMs: number): StudioError {
  return new StudioError({
    code: "statement_timeout",
    message: "The script took too long, and was stopped.",
    why: `A run may take ${timeoutMs} ms, and the statements before this one used them up.`,
    fix: "Run it in parts, or raise console.timeoutMs.",
  });
}

/** There is no transaction, so a failure must say what may have been written. */
function located(error: StudioError, query: Query, earlier: Query[]): StudioError {
  const wrote = [...earlier, query].some(
    (one) => !one.explain && (writeStageOf(one) || one.parts.has("out")),
  );
  const fix = `${error.body.fix}${wrote ? " What the script had written by then stays, so look at the collection first." : ""}`;
  return withDetails(new StudioError({ ...error.body, fix }, error.cause), {
    span: { from: query.from, to: query.to },
  });
}

export async function runQueries(
  connection: MongoConnection,
  queries: Query[],
  { maxRows, timeoutMs }: Budget,
  signal: AbortSignal | undefined,
): Promise<StatementResult[]> {
  const deadline = performance.now() + timeoutMs;
  const room = { bytes: MAX_RUN_BYTES };
  const results: StatementResult[] = [];
  for (const query of queries) {
    const started = performance.now();
    try {
      if (started >= deadline) throw outOfTime(timeoutMs);
      const outcome = await connection.read(
        async (client, options) => {
          const call = callOf(connection, client, query, options);
          const found = await runQuery(query, call, maxRows, room);
          return { ...found, warnings: await checkCollection(query, call, found) };
        },
        signal,
        Math.ceil(deadline - started),
      );
      const { from, to, method: command } = query;
      results.push({
        from,
        to,
        command,
        ...outcome,
        affected: null,
        notices: [],
        durationMs: performance.now() - started,
        undone: false,
      });
    } catch (error) {
      throw isStudioError(error) ? located(error, query, queries.slice(0, results.length)) : error;
    }
  }
  return results;
}
