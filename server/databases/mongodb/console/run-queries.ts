import type { MongoClient } from "mongodb";
import type {
  Budget,
  ResultOrigin,
  ResultWarning,
  StatementResult,
} from "../../../../contracts/console";
import type { DocumentValue } from "../../../../contracts/documents";
import { childrenOf, isNumber } from "../../../../lib/documents/value";
import { isStudioError, StudioError } from "../../../base/errors";
import { takeDocuments } from "../catalog/sample";
import type { MongoConnection, ReadOptions } from "../connection/connection";
import { ifAvailable } from "../connection/errors";
import { toRows } from "../rows/to-rows";
import { type Call, callOf, databaseOf, documentsOf, fitsTransaction } from "./documents";
import { changesOf, writeStageOf } from "./effects";
import { explainQuery } from "./explain";
import { located } from "./failures";
import type { Query } from "./query";
import { inStoppableSession, runWrite, type Written } from "./run-write";
import { DATABASE_SETTING } from "./script";
import { Tally } from "./send";
import { type MongoTransaction, stopSession } from "./transaction";

/** The limit for a whole run, in bytes of BSON. As Extended JSON it is about twice that. */
const MAX_RUN_BYTES = 16 * 1024 * 1024;
const COUNTS = ["countDocuments", "estimatedDocumentCount"];

type Table = Pick<StatementResult, "columns" | "rows" | "fieldOrder">;
type Outcome = Table &
  Pick<StatementResult, "truncated" | "origin" | "plan" | "affected" | "warnings">;

export interface Run {
  connection: MongoConnection;
  budget: Budget;
  signal: AbortSignal | undefined;
  transaction?: MongoTransaction;
}

/** What a run has left. */
interface Room {
  bytes: number;
  deadline: number;
}

const NOTHING: Outcome = { columns: [], rows: [], truncated: null, affected: null, warnings: [] };

function tableOf(documents: DocumentValue[], givesDocuments: boolean): Table {
  const { columns, rows, fieldOrder } = toRows(documents);
  // Without a column, finding nothing would look like a command that has no result.
  const shown = columns.length || !givesDocuments ? columns : [{ name: "_id", type: "" }];
  return {
    columns: shown.map((column) => ({ ...column, kind: "bson" })),
    rows: columns.length ? rows : rows.map(() => [null]),
    fieldOrder,
  };
}

/** Only a find gives stored documents, and then only if its projection computes nothing. */
function originOf(query: Query, schema: string, { columns }: Table): ResultOrigin | undefined {
  const projection = query.parts.get("projection");
  const picksFields =
    !projection ||
    childrenOf(projection).every(([, value]) => isNumber(value) || value.type === "bool");
  if (!["find", "findOne"].includes(query.method) || !picksFields) return undefined;
  return { schema, table: query.collection, columns: columns.map(({ name }) => name) };
}

async function runRead(query: Query, call: Call, maxRows: number, room: Room): Promise<Outcome> {
  if (query.explain) return { ...NOTHING, plan: await explainQuery(query, call) };
  async function* counted(): AsyncIterable<unknown> {
    for await (const raw of documentsOf(query, call, maxRows + 1)) {
      yield raw;
      room.bytes -= (raw as Uint8Array).length;
    }
  }
  const { documents, more } = await takeDocuments(counted(), maxRows, room.bytes);
  const budget = documents.length === maxRows ? "rows" : "size";
  const table = tableOf(documents, !writeStageOf(query));
  return {
    ...NOTHING,
    ...table,
    origin: originOf(query, call.db.databaseName, table),
    truncated: more ? budget : null,
  };
}

/** The server reads a misspelt name as an empty collection. */
async function checkCollection(
  { collection }: Query,
  { db, options: { maxTimeMS, signal } }: Call,
): Promise<ResultWarning[]> {
  if (!collection) return [];
  const listing = db.listCollections({ name: collection }, { maxTimeMS, signal, nameOnly: true });
  const found = await ifAvailable(listing.toArray());
  if (found?.length !== 0) return [];
  const message = `There is no collection "${collection}" in "${db.databaseName}".`;
  return [{ kind: "missing", message }];
}

async function checkDatabase({ database }: Query, call: Call): Promise<ResultWarning[]> {
  const listing = call.db.listCollections(
    {},
    { ...call.options, nameOnly: true, authorizedCollections: true },
  );
  const found = await ifAvailable(listing.toArray());
  const message = `"${database}" has no collection that this user can see. It may not exist.`;
  return found?.length === 0 ? [{ kind: "missing", message }] : [];
}

async function read(
  { connection, budget, transaction }: Run,
  query: Query,
  room: Room,
  client: MongoClient,
  limits: ReadOptions,
): Promise<Outcome> {
  const session = fitsTransaction(query) ? transaction?.session : undefined;
  const call = callOf(connection, client, query, limits, session);
  if (query.method === "use") return { ...NOTHING, warnings: await checkDatabase(query, call) };
  const found = await runRead(query, call, budget.maxRows, room);
  const mayHaveFoundNothing = found.rows.length === 0 || COUNTS.includes(query.method);
  // A collection that the transaction has made is not listed yet.
  const isSure = mayHaveFoundNothing && !transaction;
  return { ...found, warnings: isSure ? await checkCollection(query, call) : [] };
}

/** The warning is for before the commit: a misspelt name makes a new collection, or changes none. */
async function write(
  { connection, budget }: Run,
  query: Query,
  tally: Tally,
  sending: Omit<Parameters<typeof runWrite>[1], "database">,
): Promise<Outcome> {
  const limits = sending.limits ?? { maxTimeMS: budget.timeoutMs };
  const call = callOf(connection, sending.client, { ...query, parts: new Map() }, limits);
  const missing = await checkCollection(query, call);
  const database = databaseOf(connection, query);
  const { documents, affected, warnings }: Written = await runWrite(
    query,
    { ...sending, database },
    tally,
    budget.maxRows,
  );
  const isCreated = (affected ?? 0) > 0 || query.method.startsWith("createIndex");
  const creation = isCreated ? " This statement creates it." : "";
  return {
    ...tableOf(documents, false),
    affected,
    truncated:
      query.method.startsWith("insert") && tally.inserted > documents.length ? "rows" : null,
    warnings: [...missing.map((one) => ({ ...one, message: one.message + creation })), ...warnings],
  };
}

function outOfTime(timeoutMs: number): StudioError {
  return new StudioError({
    code: "statement_timeout",
    message: "The script took too long, and was stopped.",
    why: `A run may take ${timeoutMs} ms, and the statements before this one used them up.`,
    fix: "Run it in parts, or raise console.timeoutMs.",
  });
}

async function runOne(run: Run, query: Query, room: Room, tally: Tally): Promise<Outcome> {
  const { connection, transaction, signal } = run;
  const started = performance.now();
  if (changesOf(query) && !transaction) {
    // No time limit, which would leave the write half done.
    const outcome = await connection.use(
      (client) =>
        inStoppableSession(client, signal, (session) =>
          write(run, query, tally, { client, session }),
        ),
      signal,
    );
    room.deadline += performance.now() - started;
    return outcome;
  }
  if (started >= room.deadline) throw outOfTime(run.budget.timeoutMs);
  return connection.read(
    (client, limits) =>
      changesOf(query)
        ? write(run, query, tally, { client, session: transaction?.session, limits })
        : read(run, query, room, client, limits),
    signal,
    Math.ceil(room.deadline - started),
  );
}

/** A write that was cut off may still be running, and would hold up the rollback. */
async function abandon({ connection, transaction, signal }: Run): Promise<void> {
  if (!transaction) return;
  if (signal?.aborted)
    await connection
      .use((client) => stopSession(client, transaction.session))
      .catch(() => undefined);
  await transaction.rollBack();
}

export async function runQueries(run: Run, queries: Query[]): Promise<StatementResult[]> {
  const room = { bytes: MAX_RUN_BYTES, deadline: performance.now() + run.budget.timeoutMs };
  const results: StatementResult[] = [];
  let written = 0;
  for (const query of queries) {
    const { from, to, method: command, database, cautions } = query;
    const started = performance.now();
    const tally = new Tally();
    try {
      const outcome = await runOne(run, query, room, tally);
      const doubts = cautions.map((message): ResultWarning => ({ kind: "value", message }));
      written += tally.affected;
      results.push({
        from,
        to,
        command,
        ...outcome,
        warnings: [...outcome.warnings, ...doubts],
        ...(database && { settings: [[DATABASE_SETTING, database]] }),
        notices: [],
        durationMs: performance.now() - started,
        undone: false,
      });
    } catch (error) {
      await abandon(run);
      if (!isStudioError(error)) throw error;
      throw located(error, {
        query,
        earlier: queries.slice(0, results.length),
        wasInTransaction: run.transaction !== undefined,
        written: written + tally.affected,
      });
    }
  }
  return results;
}
