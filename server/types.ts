// The only door from components to the server: types, and nothing that runs.

export type { HeldConnection } from "../instrument/report";
export type { CallerFiles } from "./approvals/caller-files";
export type * from "./approvals/types";
export type { AuditedChange } from "./audit/details";
export type { AuditEntry } from "./audit/types";
export type { PendingTransaction } from "./console/open-transactions";
export type { SavedQuery } from "./console/saved-queries";
export type * from "./databases/activity-types";
export type * from "./databases/console-types";
export type { Blocker, LedgerEntry, Step } from "./databases/migration-types";
export type { Evidence, Hazard, HazardKind, Lock, ReviewedStep } from "./databases/review-types";
export type { SchemaChange, SchemaDiff, SchemaStep, StepClass } from "./databases/schema-types";
export type * from "./databases/structure-types";
export type * from "./databases/table-types";
export type { ExportFormat, ImportResult, OnConflict } from "./databases/transfer-types";
export type { Capabilities } from "./databases/types";
export type { IncidentName } from "./demo/incidents";
export type { ErrorBody, ErrorDetails } from "./errors";
export type { StudioEvent } from "./events";
export type * from "./health/types";
export type { Draft } from "./migrations/drafts/renames";
export type { ApplyJob } from "./migrations/jobs";
export type { Environment, MigrationsOverview } from "./migrations/overview";
export type { Review, ReviewedMigration, Verdict } from "./migrations/review";
export type { DriftReport, SyncMode, SyncPlan } from "./migrations/schema/types";
export type {
  GraphNode,
  MigrationState,
  MigrationStatus,
  Plan,
  PlannedMigration,
  SourceKind,
  Target,
} from "./migrations/types";
export type { QueryShape } from "./monitoring/applications/applications";
export type { Mark } from "./monitoring/marks";
export type { TopStatements } from "./monitoring/statements";
export type * from "./monitoring/types";
export type { LintReport, QueryOutcome } from "./operations/console";
export type { DatabaseInfo, StudioInfo } from "./operations/databases";
export type { ImportOptionsInput } from "./operations/import";
export type { Allowance, MigrationDetail, StatusReport } from "./operations/migrations";
export type { ListedRequest, RequestView } from "./operations/requests";
export type { ChangeInput } from "./operations/row-inputs";
export type { Departure, Person, TokenInfo } from "./team/types";
export type { ImportPreview } from "./transfer/import/run-import";
export type { TransferState } from "./transfer/transfers";
