// Reads the rows that a plan can reach from one snapshot of the target.
import type { DataBudget } from "../../../../../contracts/review";
import type { TableName } from "../../../../../contracts/tables";
import { cancelledError, isStudioError } from "../../../../base/errors";
import type { ConnectionPool } from "../../connection/pool";
import { serverErrorOf } from "../../connection/query-errors";
import type { Session } from "../../connection/session";
import { EXACT_TEXT, readTransaction } from "../../connection/transaction";
import { OWN_QUERY, quoteName, quoteTable, quoteValue } from "../../sql";
import { copyOut } from "../../transfer/copy-out";
import { labelOf } from "../rehearsal/shapes";
import { Arrivals } from "./arrivals";
import { findReach, type Reach, type Relation } from "./reach";
import { type Extent, Spool } from "./spool";

export interface CopiedTable extends Relation, Extent {
  rows: number;
  /** On the target's disk, without indexes. */
  bytes: number;
}

/** A table whose rows, or a sequence whose position, the scratch database does not get. */
export interface Missing extends TableName {
  why: "size" | "time" | "hidden" | "unreadable" | "foreign" | "unreached";
  bytes: number;
}

export interface SequencePosition extends TableName {
  value: string;
  isCalled: boolean;
}

/** `tables`, `missing` and `readMs` are complete only once `read` has resolved. */
export interface Snapshot {
  spool: Spool;
  arrivals: Arrivals;
  read: Promise<void>;
  /** How many tables were asked for. */
  wanted: number;
  /** The target's. Rows are never converted, since not every byte of every encoding can be. */
  encoding: string;
  reach: Reach;
  tables: CopiedTable[];
  sequences: SequencePosition[];
  missing: Missing[];
  readMs: number;
  /** None of the tables that the plan names fits, so the others were not read. */
  isCutShort: boolean;
}

export interface SnapshotRequest {
  /** All the SQL that will run. */
  sql: string;
  /** Also the tables that it does not seem to reach. */
  wantsAll: boolean;
  budget: DataBudget;
  signal?: AbortSignal | undefined;
}

/** Under these, a value is written the same way on every server. Only for the open transaction. */
export const SAME_TEXT = `${EXACT_TEXT}; SET LOCAL TimeZone = 'UTC'; SET LOCAL lc_monetary = 'C'; SET LOCAL xmloption = content`;

/** A reader that waits behind a queued lock only lengthens the queue. */
const LOCK_TIMEOUT_MS = 1000;
/** Of the time budget, for reading the target. The rest is for loading, running and comparing. */
const READING_SHARE = 1 / 3;
/** Compressed values grow as text, but only this far. */
const MAX_GROWTH = 4;
const SEQUENCES_PER_QUERY = 200;

const SEQUENCES = `
  SELECT n.nspname AS schema, c.relname AS table,
    has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT') AS "isReadable"
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.relkind = 'S' AND c.relpersistence <> 't'`;

/** TRUNCATE and rewrites hide a table's rows from older snapshots, and they give it a new file. */
const IS_SAME_FILE =
  "SELECT relfilenode = pg_relation_filenode(oid) FROM pg_class WHERE oid = $1::regclass AND oid = $2::oid";

class TooLarge extends Error {}

class Reader {
  private bytes = 0;
  /** Set once the snapshot is lost, with the reason for every table that is still to come. */
  private stopped: Missing["why"] | undefined;

  constructor(
    private readonly session: Session,
    private readonly snapshot: Snapshot,
    private readonly request: SnapshotRequest,
    private readonly deadline: number,
  ) {}

  private leaveOut({ schema, table }: TableName, why: Missing["why"], bytes = 0): void {
    this.snapshot.missing.push({ schema, table, why, bytes });
  }

  async readSequences(): Promise<void> {
    const all = await this.session.select<TableName & { isReadable: boolean }>(SEQUENCES);
    for (const hidden of all.filter(({ isReadable }) => !isReadable))
      this.leaveOut(hidden, "hidden");
    const readable = all.filter(({ isReadable }) => isReadable);
    for (let at = 0; at < readable.length; at += SEQUENCES_PER_QUERY) {
      const batch = readable.slice(at, at + SEQUENCES_PER_QUERY);
      const queries = batch.map(
        (one) =>
          `SELECT ${quoteValue(one.schema)} AS schema, ${quoteValue(one.table)} AS table, last_value::text AS value, is_called AS "isCalled" FROM ${quoteTable(one)}`,
      );
      try {
        const read = () => this.session.select<SequencePosition>(queries.join(" UNION ALL "));
        this.snapshot.sequences.push(...(await this.session.attempt(read)));
      } catch (error) {
        const why = this.reasonIn(error);
        for (const one of batch) this.leaveOut(one, why);
      }
    }
  }

  async readTables(): Promise<void> {
    const { snapshot } = this;
    const { reached, named, others, isInDoubt } = snapshot.reach;
    const { wantsAll } = this.request;
    const wanted = isInDoubt || wantsAll ? [...reached, ...others] : reached;
    if (wanted === reached) for (const relation of others) this.leaveOut(relation, "unreached");
    snapshot.wanted = wanted.length;
    const isTooLarge = (relation: Relation): boolean =>
      snapshot.missing.some((one) => one.why === "size" && labelOf(one) === labelOf(relation));
    for (const [done, relation] of wanted.entries()) {
      await this.readTable(relation);
      if (done + 1 !== named.length || wantsAll || snapshot.arrivals.hasBegun) continue;
      snapshot.isCutShort = named.every(isTooLarge);
      if (snapshot.isCutShort) return;
    }
  }

  private async readTable(relation: Relation): Promise<void> {
    if (relation.kind === "f") return this.leaveOut(relation, "foreign");
    if (!relation.isPopulated) return;
    let bytes = relation.pages * 8192;
    const remainingMs = Math.ceil(this.deadline - performance.now());
    if (remainingMs <= 0) this.stopped ??= "time";
    if (this.stopped) return this.leaveOut(relation, this.stopped, bytes);
    const { session } = this;
    try {
      await session.attempt(async () => {
        const measure = `SET LOCAL statement_timeout = ${remainingMs}; SELECT ${OWN_QUERY} pg_table_size(${relation.id})`;
        bytes = Number(await session.value(measure));
        if (this.bytes + bytes > this.request.budget.maxBytes)
          return this.leaveOut(relation, "size", bytes);
        return this.copy(relation, bytes);
      });
    } catch (error) {
      this.leaveOut(relation, this.reasonIn(error), bytes);
    }
  }

  private async copy(relation: Relation, bytes: number): Promise<void> {
    const { session, request } = this;
    const { spool, arrivals, encoding, tables } = this.snapshot;
    const name = quoteTable(relation);
    const arrival = arrivals.begin(relation);
    const keep = async (data: Buffer): Promise<void> => {
      if (spool.size <= request.budget.maxBytes * MAX_GROWTH) return arrivals.append(arrival, data);
      this.stopped = "size";
      throw new TooLarge();
    };
    const query = `SELECT ${OWN_QUERY} ${relation.columns.map(quoteName)} FROM ONLY ${name}`;
    const sql = `COPY (${query}) TO STDOUT (ENCODING ${quoteValue(encoding)})`;
    let isWhole = false;
    try {
      const rows = await session.drive(sql, (client) => copyOut(client, sql, keep), {
        streams: true,
      });
      isWhole = (await session.value(IS_SAME_FILE, [name, relation.id])) === "t";
      if (!isWhole) return this.leaveOut(relation, "unreadable", bytes);
      this.bytes += bytes;
      tables.push({ ...relation, start: arrival.start, end: arrival.end, rows, bytes });
    } finally {
      arrivals.settle(arrival, isWhole);
    }
  }

  private reasonIn(error: unknown): Missing["why"] {
    if (this.request.signal?.aborted) throw cancelledError();
    if (isStudioError(error, "statement_timeout")) this.stopped ??= "time";
    if (this.stopped) return this.stopped;
    if (isStudioError(error, "missing_privilege")) return "hidden";
    if (!serverErrorOf(error) || isStudioError(error, "connection_lost")) throw error;
    return "unreadable";
  }
}

async function readSnapshot(
  session: Session,
  snapshot: Snapshot,
  request: SnapshotRequest,
): Promise<void> {
  const startedAt = performance.now();
  const deadline = startedAt + request.budget.timeoutMs * READING_SHARE;
  // Row-level security would hide rows silently. Switched off, it raises an error instead. A scan
  // from the start keeps the rows' order, on which a collision midway through an UPDATE depends.
  const encoding = await session.value(
    `${SAME_TEXT}; SET LOCAL search_path = pg_catalog; SET LOCAL row_security = off; SET LOCAL lock_timeout = ${LOCK_TIMEOUT_MS};
     SET LOCAL synchronize_seqscans = off; SET LOCAL max_parallel_workers_per_gather = 0; SHOW server_encoding`,
  );
  snapshot.encoding = encoding ?? "";
  snapshot.reach = await findReach(session, request.sql);
  const reader = new Reader(session, snapshot, request, deadline);
  await reader.readSequences();
  await reader.readTables();
  snapshot.readMs = performance.now() - startedAt;
}

function emptySnapshot(spool: Spool): Snapshot {
  return {
    spool,
    arrivals: new Arrivals(spool),
    read: Promise.resolve(),
    wanted: 0,
    encoding: "",
    reach: { reached: [], named: [], others: [], isInDoubt: true },
    tables: [],
    sequences: [],
    missing: [],
    readMs: 0,
    isCutShort: false,
  };
}

/**
 * `work` starts when the first rows are asked for. The target's transaction never waits for it. The
 * rows are gone when `work` ends.
 */
export async function withSnapshot<T>(
  pool: ConnectionPool,
  request: SnapshotRequest,
  work: (snapshot: Snapshot) => Promise<T>,
): Promise<T> {
  const snapshot = emptySnapshot(await Spool.create());
  const { spool, arrivals } = snapshot;
  const options = {
    signal: request.signal,
    timeoutMs: Math.max(request.budget.timeoutMs, pool.limits.statementTimeoutMs),
  };
  snapshot.read = readTransaction(pool, options, (session) =>
    readSnapshot(session, snapshot, request),
  );
  const end = (): void => arrivals.end();
  snapshot.read.then(end, end);
  try {
    await arrivals.started();
    if (!arrivals.hasBegun) await snapshot.read;
    return await work(snapshot);
  } finally {
    // If the target could not be read, that is the reason for whatever `work` came to.
    await snapshot.read.finally(() => spool.close());
  }
}

/** The COPY that reads a table's extent of the spool. */
export function copyInto(name: string, columns: string[], options: string): string {
  return `COPY ${name} ${columns.length ? `(${columns})` : ""} FROM STDIN (${options})`;
}
