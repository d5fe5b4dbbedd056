import type { ErrorBody } from "./errors";
import type { TableName } from "./tables";

export interface ColumnName extends TableName {
  column: string;
}

/** What a view reads of another table or view. */
export interface ViewSource extends TableName {
  /** Undefined for all of them, or where that cannot be told. */
  columns?: string[] | undefined;
  /** For documents: paths that are dropped before anything else sees them. */
  except?: string[] | undefined;
}

export interface LineageTable extends TableName {
  /**
   * For documents: those of the asked paths that it has. An `id` outlasts a rename, on an engine
   * that has one.
   */
  columns: { name: string; type: string; id?: string }[];
  /** For a view. */
  reads?: ViewSource[] | undefined;
  /** Why the origin of its values cannot be told, as the end of "It …". */
  opaque?: string | undefined;
}

/** The values of `from` can be learnt from `to`. */
export interface ColumnLink {
  from: ColumnName;
  to: ColumnName;
  /** The name of the foreign key, if `to` refers to `from`. */
  foreignKey?: string | undefined;
}

/** Where a database's values come from, as its catalog says. It leaves out the server's own tables. */
export interface Lineage {
  tables: LineageTable[];
  links: ColumnLink[];
}

export interface MaskedTable extends LineageTable {
  /** Empty where nothing is masked. For documents these are paths. */
  masked: string[];
  /** Set when nothing of it may be read. */
  whyHidden?: string | undefined;
}

/** The config's `masked`, followed through a database as it is now. */
export interface Mask {
  /** All that may be opened. Any other table is hidden. */
  tables: MaskedTable[];
  links: ColumnLink[];
  /** Entries that do not name what they should. */
  warnings: ErrorBody[];
}

export interface NewLogin {
  password: string;
  /** It may also insert, update and delete. */
  writes: boolean;
}

/** Present on an engine that has logins with privileges. */
export interface LoginRules {
  /** Asks the server. Gives each way in which this database's login could read what is masked. */
  findLeaks(mask: Mask, signal?: AbortSignal): Promise<string[]>;
  /** Commands for an administrator of the server, which make a login that has no such way. */
  script(
    mask: Mask,
    login: NewLogin,
    signal?: AbortSignal,
  ): Promise<{ user: string; text: string }>;
}

export interface Masking {
  /** `entries` are those of the config, for an engine whose catalog lists no fields. */
  readLineage(entries: string[], signal?: AbortSignal): Promise<Lineage>;
  logins?: LoginRules;
}

export interface LoginVerdict {
  /** The config key of its URL. */
  key: "maskedUrl" | "readOnlyUrl" | "url";
  /** Empty if it cannot read what is masked. */
  leaks: string[];
}

export interface MaskingReport {
  database: string;
  entries: string[];
  /** The columns that are masked, with those that follow from the entries. */
  masked: (TableName & { columns: string[] })[];
  hidden: (TableName & { why: string })[];
  warnings: ErrorBody[];
  /** By role: the logins that were tried for its console. The last is used, unless it has leaks. */
  console: { viewer: LoginVerdict[]; editor: LoginVerdict[] };
  /** Null where the engine has no logins, or nothing is masked. */
  script: { user: string; text: string } | null;
}
