import type { Blocker } from "../../../../contracts/blockers";
import type { TableName } from "../../../../contracts/tables";
import { statementsSchema } from "../activity/statements";
import type { ConnectionPool } from "../connection/pool";
import { readTransaction } from "../connection/transaction";
import {
  type InvalidIndex,
  invalidIndexes,
  type Leftover,
  leftoversBefore,
} from "../migrations/invalid-indexes";
import type { ParsedStatement } from "../migrations/parse-script";
import { majorVersion } from "../schema/versions";
import { quoteTable } from "../sql";
import type { Probe } from "./data/probe";
import { findAll, parseOne, relationOf, wordsOf } from "./syntax";

export interface TableSize {
  rows: number;
  bytes: number;
  /** With its indexes and out-of-line values. */
  totalBytes: number;
}

export type LockHolder = Blocker & TableName & { mode: string };

export interface RecentQuery {
  query: string;
  calls: number;
}

/** Up to this size the rows are counted. Beyond it the planner's statistics are used. */
export const COUNTED_BYTES = 16 * 1024 * 1024;
export const TYPICAL_ROW_BYTES = 120;
const MAX_QUERIES = 5;

const SIZE = `
  WITH RECURSIVE tree(id) AS (SELECT to_regclass($1)::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = id)
  SELECT coalesce(sum(CASE WHEN reltuples > 0 AND relpages > 0 THEN reltuples / relpages * (pg_relation_size(oid) / 8192)
      ELSE pg_relation_size(oid) / ${TYPICAL_ROW_BYTES} END), 0)::int8 AS rows,
    coalesce(sum(pg_relation_size(oid)), 0) AS bytes, coalesce(sum(pg_total_relation_size(oid)), 0) AS "totalBytes"
  FROM pg_class JOIN tree ON oid = id`;

/**
 * Without pg_read_all_stats, the age of another role's transaction is hidden. A long idle
 * transaction then looks the same as a short one.
 */
const LOCK_HOLDERS = `
  SELECT n.nspname AS schema, c.relname AS table, l.mode, a.pid, a.usename AS user, nullif(a.application_name, '') AS application,
    a.state, CASE WHEN a.xact_start IS NOT NULL THEN left(a.query, 200) END AS query, round(extract(epoch FROM now() - a.xact_start)) AS seconds
  FROM pg_locks l JOIN pg_stat_activity a ON a.pid = l.pid JOIN pg_class c ON c.oid = l.relation JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE l.granted AND l.pid <> pg_backend_pid() AND a.datname = current_database() AND c.oid >= 16384
    AND a.backend_type IS DISTINCT FROM 'autovacuum worker' AND coalesce(a.xact_start < now() - interval '1 second', true)`;

/** What the review needs to know of the target beyond its schema and rows. */
export class TargetFacts {
  private readonly sizes = new Map<string, Promise<TableSize | undefined>>();

  constructor(
    private readonly pool: ConnectionPool,
    private readonly probe: Probe,
    private readonly signal: AbortSignal | undefined,
  ) {}

  private select<T>(sql: string, parameters: string[] = []): Promise<T[]> {
    return readTransaction(this.pool, { signal: this.signal }, (session) =>
      session.select<T>(sql, parameters),
    );
  }

  version(): Promise<number> {
    return readTransaction(this.pool, { signal: this.signal }, majorVersion);
  }

  tables(): Promise<TableName[]> {
    return this.select<TableName>(`
      SELECT n.nspname AS schema, c.relname AS table FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE c.oid >= 16384 AND c.relkind IN ('r', 'p') AND c.relpersistence <> 't'`);
  }

  invalidIndexes(): Promise<InvalidIndex[]> {
    return readTransaction(this.pool, { signal: this.signal }, (session) =>
      invalidIndexes(session),
    );
  }

  leftoversFor(statement: ParsedStatement): Promise<Leftover[]> {
    return readTransaction(this.pool, { signal: this.signal }, (session) =>
      leftoversBefore(session, statement),
    );
  }

  lockHolders(): Promise<LockHolder[]> {
    return this.select<LockHolder>(LOCK_HOLDERS);
  }

  /** Undefined when it cannot be read, as behind an exclusive lock. */
  sizeOf(table: TableName): Promise<TableSize | undefined> {
    const name = quoteTable(table);
    const read = async (): Promise<TableSize | undefined> => {
      const [size] = await this.probe.ask((session) => session.select<TableSize>(SIZE, [name]));
      if (!size || size.bytes > COUNTED_BYTES) return size;
      const counted = await this.probe.rows(`SELECT count(*) FROM ${name}`).catch(() => undefined);
      return counted
        ? { ...size, rows: Number(counted[0]?.[0]) }
        : { ...size, rows: Math.max(size.rows, Math.sign(size.bytes)) };
    };
    const size = this.sizes.get(name) ?? read().catch(() => undefined);
    this.sizes.set(name, size);
    return size;
  }

  /**
   * The statements in pg_stat_statements that name a table, and a column of it. None where the
   * extension is not installed.
   */
  async queriesUsing({ schema, table }: TableName, column?: string): Promise<RecentQuery[]> {
    const extensionSchema = await readTransaction(
      this.pool,
      { signal: this.signal },
      statementsSchema,
    );
    const sql = `
      SELECT query, sum(calls) AS calls FROM ${extensionSchema}.pg_stat_statements
      WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database()) AND query !~ 'sluice_'
        AND strpos(lower(query), lower($1)) > 0 AND strpos(lower(query), lower($2)) > 0
      GROUP BY query ORDER BY 2 DESC LIMIT 200`;
    // The extension may be installed without being loaded, and then the query fails.
    const candidates = extensionSchema
      ? await this.select<RecentQuery>(sql, [table, column ?? ""]).catch(() => [])
      : [];
    const using: RecentQuery[] = [];
    for (const { query, calls } of candidates) {
      const node = await parseOne(query).catch(() => undefined);
      const [kind = ""] = Object.keys(node ?? {});
      if (!/^(Select|Insert|Update|Delete|Merge)Stmt$/.test(kind)) continue;
      const tables = [...findAll(node, "RangeVar"), relationOf(node)];
      const columns = [
        ...findAll(node, "ColumnRef").map((reference) => wordsOf(reference.fields).at(-1)),
        ...findAll(node, "ResTarget").map(({ name }) => name),
      ];
      if (
        tables.some(
          (range) => range?.relname === table && (range.schemaname ?? schema) === schema,
        ) &&
        (column === undefined || columns.includes(column))
      )
        using.push({ query: query.slice(0, 500), calls });
    }
    return using.slice(0, MAX_QUERIES);
  }
}
