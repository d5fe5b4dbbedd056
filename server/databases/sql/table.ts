import type {
  Column,
  ForeignKey,
  ServerLock,
  TableKind,
  TableName,
} from "../../../contracts/tables";

/** What the core needs to know about a column, beyond what the UI sees. An engine may add more. */
export interface SqlTraits {
  /** NULL is ruled out by the table itself. */
  neverNull: boolean;
  /** The type has "=", "<" and ">" of its own. Others are compared as text. */
  ordered: boolean;
  /** Its values can be long enough to be worth shortening. */
  wide: boolean;
}

export type SqlColumn = Column & { traits: SqlTraits };

/**
 * A table or view as the catalog describes it inside the current transaction. It is never cached,
 * so never stale.
 */
export interface SqlTable<C extends SqlColumn = SqlColumn> extends TableName {
  /** Tells it from every other table and, where the engine can, from an earlier one of its name. */
  id: string;
  kind: TableKind;
  /** Only those that the role may read. */
  columns: C[];
  /** Every set of NOT NULL columns that identifies a row, the primary key first. */
  uniqueKeys: C[][];
  /** The first of `uniqueKeys`, or none. */
  key: C[];
  /**
   * A column that is not shown but orders the rows, such as SQLite's rowid. Pages continue from it
   * where `key` is empty or can hold NULL. It may change, so no edit relies on it.
   */
  hiddenKey?: C | undefined;
  /** The columns that lead an index which can return rows in order. */
  indexLeaders: Set<C | undefined>;
  /** Why rows cannot be changed. Also set where `serverLock` is. */
  lockedReason: string | null;
  serverLock: ServerLock | null;
  /** For a view that can be edited: the table whose rows it shows, and its name for each column. */
  base?: TableName & { id: string; columns: Map<string, string> };
  /** A write to it is stored at once, and no rollback undoes it. */
  lacksTransactions?: boolean;
  /** Other tables inherit from it, so a read of it gives their rows too. */
  inherited?: boolean;
  /** A row-level security policy of its own applies to the role. */
  hasRowSecurity?: boolean;
}

export type ColumnOf<T extends SqlTable> = T["columns"][number];

/** A foreign key with the `id` of the table on each side. */
export type SqlForeignKey = ForeignKey & { fromId: string; toId: string };
