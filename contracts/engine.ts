import type { Activity, MonitoringCapabilities, Ping } from "./activity";
import type { CollectionEditor } from "./collection-edits";
import type { Console, Isolation, Reach } from "./console";
import type { PasswordFunction, PoolConfig, ScrapeTarget, SshConfig } from "./define-config";
import type { DialectName } from "./dialects";
import type { Edge } from "./edge";
import type { ErrorBody } from "./errors";
import type { FoundIn } from "./found-in";
import type { HealthCheck } from "./health";
import type { Mask, Masking } from "./masking";
import type { MigrationTarget } from "./migration-target";
import type { ObjectCatalog } from "./objects";
import type { Replication } from "./read-replicas";
import type { Reviewer, RowPlaces } from "./review";
import type { SchemaReader, ScratchServer } from "./schema";
import type { Env } from "./settings";
import type { Spellings } from "./spellings";
import type { State } from "./state";
import type { StatementAdvisor } from "./statements";
import type { SchemaMap, TableStructure } from "./structure";
import type { TableEditor } from "./table-edits";
import type {
  CellMap,
  Change,
  ChangePreview,
  ChangeResult,
  OnWritten,
  PageRequest,
  RowCount,
  RowLookup,
  RowPage,
  RowSelection,
  ServerLock,
  Table,
  TableList,
  TableName,
} from "./tables";
import type { Throwaway } from "./throwaway";
import type { ExportFormat, Transfer } from "./transfer";

/** Holds secrets: it never leaves the server. */
export interface DatabaseSettings {
  name: string;
  url: string;
  ssh?: SshConfig | undefined;
  /** For those of its URLs that hold no password. */
  password?: PasswordFunction | undefined;
  directUrl?: string | undefined;
  readOnlyUrl?: string | undefined;
  maskedUrl?: string | undefined;
  masked?: string[] | undefined;
  auditReads?: boolean | undefined;
  poolerUrl?: string | undefined;
  replicaUrls?: string[] | undefined;
  maxReplicaLagMs?: number | undefined;
  scrape?: ScrapeTarget[] | undefined;
  /** For a user who may not list them. */
  collections?: string[] | undefined;
  /** The folder that relative paths in the URL start from. */
  root: string;
  /** The variables that fill in what its URLs leave out. Default: the process's. */
  env?: Env | undefined;
  /** What in its URLs has no effect. They hold no secret. */
  warnings?: ErrorBody[] | undefined;
  ref?: string | undefined;
  /** In place of the project's webhook. */
  alerts?: { webhookUrl?: string | undefined } | undefined;
  /**
   * Its own folder, as an absolute path, or "none" if the project's migrations are not for it.
   * Without either it follows the project's.
   */
  migrations?: { dir?: string | undefined } | "none" | undefined;
  readOnly: boolean;
  protected: boolean;
  approveAboveRows?: number | undefined;
  rehearseWithData?: boolean | undefined;
  pool: PoolConfig;
  /** The package of a monorepo whose migrations it follows. */
  packageDir?: string | undefined;
  foundIn?: FoundIn | undefined;
  /** How it was added while the studio ran. Undefined for those that the studio started with. */
  origin?: "connected" | "sibling" | "stored" | "scratch" | undefined;
}

export interface Catalog {
  listTables(signal?: AbortSignal): Promise<TableList>;
  describeTable(name: TableName, signal?: AbortSignal): Promise<Table>;
  readSchemaMap(signal?: AbortSignal): Promise<SchemaMap>;
  readStructure(name: TableName, signal?: AbortSignal): Promise<TableStructure>;
  /** Absent where a schema holds only tables and views. */
  objects?: ObjectCatalog;
}

export interface Rows {
  readPage(name: TableName, request: PageRequest, signal?: AbortSignal): Promise<RowPage>;
  readByKeys(name: TableName, keys: CellMap[], signal?: AbortSignal): Promise<RowLookup>;
  count(
    name: TableName,
    selection: RowSelection & { primary?: boolean | undefined },
    exact: boolean,
    signal?: AbortSignal,
  ): Promise<RowCount>;
  /** One statement for each row, in the engine's SQL. Absent where it has none. */
  spellInserts?(name: TableName, rows: CellMap[], signal?: AbortSignal): Promise<string[]>;
  previewChanges(name: TableName, changes: Change[], signal?: AbortSignal): Promise<ChangePreview>;
  /**
   * All or nothing. Where the server cannot promise that, several changes are refused unless
   * `allowPartial` is set. It takes no signal: a write runs to its end even if the browser leaves.
   */
  commitChanges(
    name: TableName,
    changes: Change[],
    allowPartial?: boolean,
    onWritten?: OnWritten,
  ): Promise<ChangeResult>;
}

/**
 * What differs between engines. Pages and operations read this, and never ask which engine it is.
 */
export interface Capabilities {
  /** Cells are a document's fields in Extended JSON, and documents need not share them. */
  documents: boolean;
  /** Which migrations can be applied to it. */
  dialect: DialectName;
  /** Of the console, and of the statements that are shown. */
  language: "sql" | "shell";
  /** What its things are called, in the singular. */
  nouns: Record<"schema" | "table" | "row" | "column", string>;
  spellings: Spellings;
  exportFormats: ExportFormat[];
  /** A console tab chooses its schema with the setting `search_path`. */
  hasSearchPath?: boolean;
  /** Empty where the console cannot write. */
  isolationLevels: Isolation[];
  /**
   * Schemas can be built on a scratch database and compared, which drift, the db commands and
   * rehearsal need.
   */
  comparesSchemas: boolean;
  /** Collections, indexes and validators can be changed from a form. */
  editsCollections?: boolean;
  /** Present where tables can be changed from a form: the types to offer, the usual key's first. */
  columnTypes?: string[];
  /** Tables can have row security policies. */
  hasPolicies?: boolean;
  /** Absent where the database has no `activity`. */
  monitoring?: MonitoringCapabilities;
}

/** The server that holds a database, as that database's login sees it. */
export interface DatabaseServer {
  /** Hosts and ports, without credentials. */
  address: string;
  /** What the server calls the database. Null where the URL names none. */
  databaseName: string | null;
  /** Those that the login may open, without the server's own. */
  listDatabases(signal?: AbortSignal): Promise<string[]>;
  /** Present where a table's schema can be another of the server's databases. */
  reachOf?(schema: string): Reach["databases"];
  /** The database's URLs, changed to lead to another one with the same logins. */
  urlsFor(
    name: string,
  ): Promise<Pick<DatabaseSettings, "url" | "directUrl" | "readOnlyUrl" | "poolerUrl">>;
}

/** A database as its engine serves it. */
export interface EngineDatabase {
  settings: DatabaseSettings;
  engine: string;
  capabilities: Capabilities;
  /** Host and database, without credentials. */
  address: string;
  server: DatabaseServer;
  /** Its tables are read as the role of readOnlyUrl, because the caller is a viewer. */
  usesReaderRole: boolean;
  readServerLock(signal?: AbortSignal): Promise<ServerLock | null>;
  catalog: Catalog;
  rows: Rows;
  console: Console;
  /** Present where `capabilities.editsCollections` is set. */
  collectionEditor?: CollectionEditor;
  /** Present where `capabilities.columnTypes` is. */
  tableEditor?: TableEditor;
  transfer: Transfer;
  masking: Masking;
  /** Absent where there is no server. `ping` then says whether the database can be reached. */
  activity?: Activity;
  ping?(): Promise<Ping>;
  /** Absent where the engine takes no `replicaUrls`. */
  replication?: Replication;
  /** Absent where the server keeps no totals by statement. */
  statements?: StatementAdvisor;
  /** Present where `studio proxy` can serve it. */
  edge?: Edge;
  healthChecks: HealthCheck[];
  migrations: MigrationTarget;
  reviewer: Reviewer;
  /** Present where the reviewer can rehearse with data. */
  rowPlaces?(): RowPlaces;
  /** With `scratchServer`, present where `capabilities.comparesSchemas` is set. */
  schema?: SchemaReader;
  scratchServer?: ScratchServer;
}

export interface MaskInForce {
  /** It is read once for each operation. */
  read(): Promise<Mask>;
  /** The database without its mask, for work whose result holds no values. */
  own: Database;
}

export interface Database extends EngineDatabase {
  /** Set where its reader may not see the masked columns. Its roles then keep them back. */
  mask?: MaskInForce;
  /** Its pools, and all that the features keep for it. */
  state: State;
  /** The same database at each of `replicaUrls`, opened for the same caller. */
  readReplicas(): EngineDatabase[];
  /** Present where reads go to replicas. It sends there those of a restricted login too. */
  routeLogin?(login: Database): Database;
}

/**
 * An engine's long-lived state: its pools. It outlives hot reloads, while the code around it is
 * replaced.
 */
export interface Connections {
  close(): Promise<void>;
}

/**
 * Gives the one value that a studio's databases share under this key, such as a server's
 * connection budget. If it has a `close`, that is called when the last of them is removed.
 */
export type Share = <T extends object>(key: string, create: () => T) => T;

export interface Engine {
  schemes: string[];
  dialect: DialectName;
  /** The settings that it has no use for. Giving one gets a warning. */
  unusedUrls?: ("directUrl" | "maskedUrl" | "poolerUrl")[];
  /** Why it refuses `replicaUrls`, if it does. */
  withoutReplicas?: Pick<ErrorBody, "why" | "fix">;
  /** Absent where a database is a file. */
  network?: {
    /** Its driver can be given another password for each connection. */
    renewsPasswords: boolean;
    /** Without a user in the URL, the one that the studio runs as would be tried. */
    guessesUser: boolean;
    /** By lowercase name, the URL's parameters and values that use nothing of this machine. */
    safeParameters: Record<string, RegExp>;
  };
  scratchServer?: ScratchServer;
  throwaway: Throwaway;
  /**
   * Throws when the URL cannot be used, and returns a warning for what in it has no effect. Opens
   * nothing.
   */
  checkUrl(url: string, root: string, env: Env): ErrorBody[];
  createConnections(settings: DatabaseSettings, share: Share): Connections;
  /**
   * For a viewer, whatever can return a table's values must use readOnlyUrl if there is one. Only
   * monitoring, health, ledgers and schema comparison keep the studio's own role.
   */
  open(settings: DatabaseSettings, connections: Connections, forViewer?: boolean): EngineDatabase;
}
