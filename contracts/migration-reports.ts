import type { ErrorBody } from "./errors";
import type { LedgerEntry } from "./migration-target";
import type {
  DatabaseStatus,
  GraphNode,
  MigrationStatus,
  Ref,
  SourceKind,
  Target,
  Warning,
} from "./migrations";

export interface Environment {
  database: string;
  /** Null while the database has not answered, or when it failed to. */
  standing: Omit<DatabaseStatus, "history"> | null;
  target: Target | null;
  /** The migrations between its position and its default target. */
  route: string[];
  /** The migrations that requests have applied to it, and whose files have not yet arrived. */
  uploaded?: GraphNode[];
  error: ErrorBody | null;
}

/** How pages speak of a migration tool. */
export interface ToolWords {
  name: string;
  /** What a new migration is drafted from. Null when it always starts empty. */
  draftsFrom: string | null;
  /** The file that `db infer` writes. */
  inferredFile: string;
}

export interface MigrationsOverview {
  source: SourceKind | null;
  /** The tool that a new migration is written for. Null when the folder cannot be read. */
  tool: ToolWords | null;
  /** What the studio can read for these databases, in a few words for each tool. */
  readable: string[];
  dir: string | null;
  /** Changes whenever a migration's file does. */
  version: string;
  nodes: GraphNode[];
  /** Some migration can be rolled back. */
  hasDowns?: boolean;
  refs: Pick<Ref, "name" | "target">[];
  problems: ErrorBody[];
  environments: Environment[];
}

export interface MigrationDetail {
  id: string;
  file: string;
  sql: string;
  /** What undoes it, if anything does. */
  down?: { file: string; sql: string } | undefined;
}

export interface StatusReport {
  source: SourceKind;
  dir: string;
  database: string;
  migrations: MigrationStatus[];
  refs: Record<string, string>;
  position: string[];
  offGraph?: string | undefined;
  target: Target | null;
  /** The migrations that an apply to the target would run. */
  pending: string[];
  history: LedgerEntry[];
  warnings?: Warning[];
  /** Set when the server takes no writes, as a standby does. */
  readOnlyReason?: ErrorBody;
  mayNeedBaseline?: boolean;
  /** A fault in the files that would stop an apply. */
  error?: ErrorBody;
}
