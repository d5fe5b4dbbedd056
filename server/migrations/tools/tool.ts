// What a migration tool's module provides. The modules are listed in list.ts.

import type { DialectName } from "../../../contracts/dialects";
import type { Database } from "../../../contracts/engine";
import type { MigrationSource, Warning } from "../../../contracts/migrations";
import type { SchemaCommands } from "../../../contracts/schema-commands";
import type { Draft, DraftRequest } from "../drafts/draft-types";
import type { Rewriter } from "../safer/rewriter";

/** Something that a tool does differently in each dialect, and perhaps not at all in some. */
export type ByDialect<T> = Partial<Record<DialectName, T>>;

/** The table or collection in which a tool records what it has applied. */
export interface LedgerSign {
  table: string;
  /** Set when the tool keeps it in a schema of its own. */
  schema?: string;
  /**
   * Set when applications use that name too. The table must then have these columns, and no others
   * but `optional`.
   */
  columns?: string[];
  optional?: string[];
  /** The column that holds a migration's name. */
  nameIn?: string;
  /** The column that holds the number which a migration's name starts with. */
  versionIn?: string;
  /** It keeps only the newest version, which stands for all earlier ones. */
  keepsNewestOnly?: boolean;
  /**
   * By column, the values that mark an entry as failed or undone. NULL is matched as empty text.
   */
  unfinished?: Record<string, RegExp>;
  /** The tool's other tables, such as its lock. */
  companions?: string[];
}

/** The comment lines that divide a file which holds both directions. */
export interface Directions {
  /** Left out when the up half simply starts at the top. */
  up?: RegExp;
  down: RegExp;
  noTransaction?: RegExp;
}

/** A folder of migrations, as a tool is given it. */
export interface Folder {
  dir: string;
  /** Set when `dir` is a temporary copy: the folder that it stands for, near which configs are. */
  home?: string | undefined;
  /** The project's. */
  root: string;
  /** Of the databases that it is read for. */
  dialect: DialectName;
  /** It is one database's own, so a config that lies near it may be about another history. */
  isOwn: boolean;
  /** The config's `migrations.ignore`. */
  ignore: string[];
  /** For a tool with `ledgerFollowsPath`: the schema of its ledger in the database at hand. */
  ledgerSchema?: string | undefined;
  /** For a tool with `ledgerTableIn`: what the URL of the database at hand calls its ledger. */
  ledgerTable?: string | undefined;
  /** The whole list, which a tool's module cannot import. */
  tools: MigrationTool[];
}

/** How surely a folder is a tool's, surest first. */
export const EVIDENCE = [
  // A file that only this tool writes.
  "own-file",
  // Files that are laid out as this tool does it, though another may do the same.
  "layout",
  // Files of the right type.
  "file-type",
  // Files that are migrations only if the folder holds nothing better.
  "last-resort",
] as const;

export type Evidence = (typeof EVIDENCE)[number];

export interface DraftJob<Source extends MigrationSource = MigrationSource> extends DraftRequest {
  source: Source;
  folder: Folder;
  /** One that follows this history, if the project has any. */
  database: Database | undefined;
  /** Where the history's schema is declared in SQL. The file may not exist. */
  schemaFile: string;
}

/** What the studio needs to read, apply and draft a tool's migrations. */
export interface ToolSupport<Source extends MigrationSource = MigrationSource> {
  /** The studio's own format: every file in the folder is meant to be a migration. */
  isPlain?: boolean;
  /** For pages. Where a file is left out, it is the history's SQL schema file. */
  words: {
    /** Follows "The studio reads". */
    reads: string;
    /** What a new migration is drafted from. Null when it always starts empty. */
    draftsFrom?: string | null;
    /** What `db infer` writes. */
    inferredFile?: string;
  };
  /**
   * For a plain folder that stays apart from another dialect's migrations: its place inside that
   * folder, and the folders to look in before the usual ones.
   */
  apart?: { subfolder: string; folders: string[] };
  /** Unless told otherwise, the tool keeps its ledger where the session's search path leads. */
  ledgerFollowsPath?: boolean;
  /** For a tool that takes its ledger's name from the database's URL. */
  ledgerTableIn?(url: string): string | undefined;
  /** The folder that the tool's config in `root` names. Undefined when there is no config. */
  configuredFolder?(root: string, dialect: DialectName): Promise<string | undefined>;
  /** For a config that does not load, where the tool goes on with its default paths. */
  configWarnings?(root: string): Promise<Warning[]>;
  /** It should be quick. `isConfigured` says that the tool's config names this folder. */
  detect(dir: string, isConfigured: boolean): Evidence | undefined;
  /**
   * For a tool whose SQL files could also be a plain folder's or another tool's: whether it could
   * read this folder. A database's ledger then decides, and the studio's own comes first.
   */
  fits?(dir: string): boolean;
  /** Where it is not all of the tool's `dialects`. In the others it is only recognised. */
  readsDialects?: DialectName[];
  /** For a tool whose folder is written for just one of its dialects. */
  dialectOf?(dir: string, root: string): DialectName;
  /** The history as it is on disk now, with the ledger that records it. */
  read(folder: Folder): Source | Promise<Source>;
  /** Writes the next migration in the tool's own form. It changes no database. */
  draft(job: DraftJob<Source>): Draft | Promise<Draft>;
  /** For a tool whose files the studio can replace with their safer version. */
  rewriter?(folder: Folder, file: string): Rewriter;
  /** For a tool that has `db` commands of its own. `native` are the studio's. */
  schemaCommands?(source: Source, database: Database, native: SchemaCommands): SchemaCommands;
}

/** The signs by which a tool is recognised, and `support` if the studio can also work with it. */
export interface MigrationTool {
  name: string;
  dialects: DialectName[];
  /**
   * Files that mark a project, relative to its root. A final `*` stands for any script extension.
   */
  configs?: string[];
  /** Its default folders, where they are not among the usual ones. */
  folders?: string[];
  /** Matches a path inside the migrations folder. */
  path?: RegExp;
  /** Matches the start of a migration that is written in code. */
  text?: RegExp;
  /** Matches the start of a SQL file. */
  sqlText?: RegExp;
  directions?: Directions;
  /** What a project must have before the studio can work with it. Follows "when it finds". */
  needs?: string;
  /** What its SQL files can hold that only the tool itself can run. */
  features?: { name: string; path?: RegExp; text?: RegExp }[];
  /** Its own tables, as they look in a database that another history is read for. */
  ledgers: LedgerSign[];
  support?: ToolSupport;
}

export interface SupportedTool<Source extends MigrationSource = MigrationSource>
  extends MigrationTool {
  support: ToolSupport<Source>;
}
