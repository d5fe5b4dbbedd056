import type { Dialect } from "./dialect";
import type { Driver, SqlSession } from "./driver";
import type { Introspector } from "./introspector";
import type { SqlTable } from "./table";

/**
 * The roles through which the core reads and changes rows. The core hands each role only the
 * sessions and tables that the same engine made, so an engine may use richer types for them.
 */
export interface SqlRoles<S extends SqlSession = SqlSession, T extends SqlTable = SqlTable> {
  driver: Driver<S, T>;
  dialect: Dialect<T>;
  introspector: Introspector<S, T>;
}

/** A table, described inside the transaction that is about to use it. */
export interface OpenTable extends SqlRoles {
  session: SqlSession;
  table: SqlTable;
}

/** What writing a statement about a table takes. */
export type TableSyntax = Pick<OpenTable, "dialect" | "table">;
