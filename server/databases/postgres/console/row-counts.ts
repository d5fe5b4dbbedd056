import type { ResultWarning } from "../../../../contracts/console";
import { formatCount, plural } from "../../../../lib/format";
import type { Session } from "../connection/session";
import type { Step } from "./script";

/** A row's versions that this connection has written, as an expression over pg_class. */
export const ROW_WRITES = `pg_catalog.pg_stat_get_xact_tuples_inserted(oid) + pg_catalog.pg_stat_get_xact_tuples_updated(oid)
  + pg_catalog.pg_stat_get_xact_tuples_deleted(oid)`;

/** Objects from 16384 on are the users' own. */
const WRITES_BY_TABLE = `
  SELECT oid, relname, ${ROW_WRITES} FROM pg_catalog.pg_class WHERE relkind = 'r' AND oid >= 16384 AND ${ROW_WRITES} > 0`;

export const ALL_WRITES = `
  SELECT pg_catalog.sum(${ROW_WRITES}) FROM pg_catalog.pg_class WHERE relkind = 'r' AND oid >= 16384`;

const WRITES_ROWS = /^(Select|Insert|Update|Delete|Merge|Copy|Do|Call|Execute)Stmt$/;
const MAX_NAMED_TABLES = 5;

type Writes = Map<string | null | undefined, { table: string; rows: number }>;

/**
 * A statement's own count leaves out triggers, cascades, functions and WITH queries. The server's
 * statistics do not.
 */
export class RowCounts {
  private before: Writes | undefined;
  private reported = 0;
  private hasTrial = false;

  constructor(private readonly session: Session) {}

  private async read(): Promise<Writes> {
    const { rows } = await this.session.run(WRITES_BY_TABLE);
    return new Map(
      rows.map(([id, table, count]) => [id, { table: table ?? "", rows: Number(count) }]),
    );
  }

  /**
   * Not sooner, since a query would fix the snapshot of a transaction that has yet to take its
   * locks.
   */
  async beforeStep({ effect, node, changes }: Step): Promise<void> {
    this.hasTrial ||= effect.kind === "trial";
    if (
      effect.kind === "write" &&
      changes.length === 0 &&
      WRITES_ROWS.test(Object.keys(node)[0] ?? "")
    )
      this.before ??= await this.read();
  }

  add(affected: number | null): void {
    if (this.before) this.reported += affected ?? 0;
  }

  /** The statistics also count what a trial wrote and undid, so after one they say nothing. */
  async warnings(): Promise<ResultWarning[]> {
    const { before, reported } = this;
    if (!before || this.hasTrial) return [];
    const written = [...(await this.read())]
      .map(([id, { table, rows }]) => ({ table, rows: rows - (before.get(id)?.rows ?? 0) }))
      .filter(({ rows }) => rows > 0)
      .sort((one, other) => other.rows - one.rows);
    const total = written.reduce((sum, { rows }) => sum + rows, 0);
    if (total <= reported) return [];
    const named = written
      .slice(0, MAX_NAMED_TABLES)
      .map(({ table, rows }) => `${formatCount(rows)} in ${table}`);
    const others = written.length > MAX_NAMED_TABLES ? ", and more in other tables" : "";
    const message = `The statements reported ${plural(reported, "changed row")}, but the server wrote or deleted ${named.join(", ")}${others}. A statement's count leaves out triggers, cascades, functions and WITH queries.`;
    return [{ kind: "uncounted", message }];
  }
}
