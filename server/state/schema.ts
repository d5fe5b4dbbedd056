// After a change here, run `npm run state:generate`. Migrations only ever add, so that an older
// replica keeps working.

import {
  bigint,
  boolean,
  index,
  jsonb,
  pgSchema,
  primaryKey,
  text,
  timestamp,
  uuid,
} from "drizzle-orm/pg-core";
import type { RequestEvent, RequestState } from "../../contracts/approvals";
import type { Outcome } from "../../contracts/audit";
import type { DataChange, DataRequestState } from "../../contracts/data-requests";
import type { ErrorBody } from "../../contracts/errors";
import type { ApplyJob } from "../../contracts/jobs";
import type { Direction } from "../../contracts/migrations";
import type { Point } from "../../contracts/monitoring";
import type { Role } from "../../contracts/roles";
import type { StoredFile, StoredUpload } from "../../contracts/uploads";
import type { Range } from "../../lib/time-ranges";

export const STATE_SCHEMA = "studio_team";

/** Not exported, or drizzle-kit would create it. The migrator does, for its own ledger. */
const team = pgSchema(STATE_SCHEMA);

const moment = (): ReturnType<typeof timestamp<"date">> =>
  timestamp({ withTimezone: true, mode: "date" });
const stamps = {
  createdAt: moment().notNull().defaultNow(),
  updatedAt: moment().notNull().defaultNow(),
};
const databaseRoles = jsonb().$type<Record<string, Role>>().notNull().default({});

// These four are better-auth's. The roles and `removedAt` are ours.
export const user = team.table("users", {
  id: text().primaryKey(),
  name: text().notNull(),
  email: text().notNull().unique(),
  emailVerified: boolean().notNull().default(false),
  image: text(),
  ...stamps,
  /** Null lets nobody in. */
  role: text().$type<Role>(),
  databaseRoles,
  /** The roles on single databases that the identity provider's groups give. */
  groupRoles: jsonb().$type<Record<string, Role>>().notNull().default({}),
  /** An admin chose the role, so the identity provider's groups no longer decide it. */
  isRolePinned: boolean().notNull().default(false),
  lastSignInAt: moment(),
  /** The row stays, so that single sign-on cannot bring the person back. */
  removedAt: moment(),
});

const userId = text()
  .notNull()
  .references(() => user.id, { onDelete: "cascade" });

export const session = team.table(
  "sessions",
  {
    id: text().primaryKey(),
    userId,
    token: text().notNull().unique(),
    expiresAt: moment().notNull(),
    ipAddress: text(),
    userAgent: text(),
    ...stamps,
  },
  (table) => [index().on(table.userId)],
);

export const account = team.table(
  "accounts",
  {
    id: text().primaryKey(),
    userId,
    accountId: text().notNull(),
    providerId: text().notNull(),
    accessToken: text(),
    refreshToken: text(),
    idToken: text(),
    accessTokenExpiresAt: moment(),
    refreshTokenExpiresAt: moment(),
    scope: text(),
    password: text(),
    ...stamps,
  },
  (table) => [index().on(table.userId)],
);

export const verification = team.table(
  "verifications",
  {
    id: text().primaryKey(),
    identifier: text().notNull(),
    value: text().notNull(),
    expiresAt: moment().notNull(),
    ...stamps,
  },
  (table) => [index().on(table.identifier)],
);

/** One-time links. One without a user makes the first admin. */
export const links = team.table("links", {
  hash: text().primaryKey(),
  userId: text().references(() => user.id, { onDelete: "cascade" }),
  expiresAt: moment().notNull(),
  /**
   * Who has seen it: a person, or else the token or the machine's user that made it. Null from an
   * older release.
   */
  madeBy: text(),
});

export const signInAttempts = team.table(
  "sign_in_attempts",
  {
    id: uuid().primaryKey().defaultRandom(),
    email: text().notNull(),
    address: text().notNull(),
    at: moment().notNull().defaultNow(),
  },
  (table) => [index().on(table.at)],
);

export const tokens = team.table("tokens", {
  id: uuid().primaryKey().defaultRandom(),
  /** Never reused, since the audit log identifies a token by its name. */
  name: text().notNull().unique(),
  hash: text().notNull().unique(),
  role: text().$type<Role>().notNull(),
  databaseRoles,
  createdBy: text().notNull(),
  createdAt: moment().notNull().defaultNow(),
  expiresAt: moment(),
  lastUsedAt: moment(),
  revokedAt: moment(),
  /**
   * Everyone who has owned it, the current owner last. Null if an older release made it, until it
   * is adopted.
   */
  owners: jsonb().$type<string[]>(),
  /** The owner whose leaving revoked it. Only such a token can be brought back, by a hand-over. */
  endedWith: text(),
});

// Details are JSON in text columns, because jsonb refuses the NUL that a value may hold.
export const auditEntries = team.table(
  "audit_entries",
  {
    position: bigint({ mode: "number" }).primaryKey().generatedAlwaysAsIdentity(),
    id: uuid().notNull().unique(),
    at: moment().notNull(),
    actor: text().notNull(),
    action: text().notNull(),
    database: text(),
    override: boolean().notNull(),
    details: text().notNull(),
  },
  (table) => [index().on(table.at)],
);

export const auditOutcomes = team.table(
  "audit_outcomes",
  {
    position: bigint({ mode: "number" }).primaryKey().generatedAlwaysAsIdentity(),
    entry: uuid()
      .notNull()
      .references(() => auditEntries.id),
    at: moment().notNull(),
    status: text().$type<Outcome["status"]>().notNull(),
    details: text().notNull(),
  },
  (table) => [index().on(table.entry)],
);

export const savedQueries = team.table("saved_queries", {
  /** The name in lowercase. */
  key: text().primaryKey(),
  name: text().notNull(),
  sql: text().notNull(),
  version: uuid().notNull(),
  /** The one that it was saved from. Null from an older release. */
  database: text(),
});

export const savedViews = team.table(
  "saved_views",
  {
    /** Its database, schema and table, as a JSON list. */
    place: text().notNull(),
    /** The name in lowercase. */
    key: text().notNull(),
    name: text().notNull(),
    /** JSON as text, since jsonb cannot hold every string that a filter can. */
    content: text().notNull(),
    version: uuid().notNull(),
  },
  (table) => [primaryKey({ columns: [table.place, table.key] })],
);

export const requests = team.table(
  "requests",
  {
    id: bigint({ mode: "number" }).primaryKey().generatedAlwaysAsIdentity(),
    database: text().notNull(),
    title: text().notNull(),
    author: text().notNull(),
    direction: text().$type<Direction>().notNull().default("up"),
    /** The node that it leads to. */
    target: text(),
    digest: text().notNull(),
    review: text().notNull(),
    branch: text(),
    commit: text(),
    upload: jsonb().$type<StoredUpload>(),
    state: text().$type<RequestState>().notNull(),
    createdAt: moment().notNull().defaultNow(),
  },
  (table) => [index().on(table.database, table.id)],
);

export const requestEvents = team.table(
  "request_events",
  {
    id: bigint({ mode: "number" }).primaryKey().generatedAlwaysAsIdentity(),
    request: bigint({ mode: "number" })
      .notNull()
      .references(() => requests.id),
    at: moment().notNull().defaultNow(),
    actor: text().notNull(),
    kind: text().$type<RequestEvent["kind"]>().notNull(),
    text: text().notNull(),
    error: jsonb().$type<ErrorBody>(),
  },
  (table) => [index().on(table.request)],
);

export const dataRequests = team.table(
  "data_requests",
  {
    id: bigint({ mode: "number" }).primaryKey().generatedAlwaysAsIdentity(),
    database: text().notNull(),
    title: text().notNull(),
    author: text().notNull(),
    kind: text().$type<DataChange["kind"]>().notNull(),
    rows: bigint({ mode: "number" }).notNull(),
    mayBeMore: boolean().notNull(),
    maxRows: bigint({ mode: "number" }),
    /** The change and its preview, as JSON. Not jsonb, which cannot hold the NUL character. */
    content: text().notNull(),
    events: jsonb().$type<Omit<RequestEvent, "id">[]>().notNull(),
    state: text().$type<DataRequestState>().notNull(),
    createdAt: moment().notNull().defaultNow(),
  },
  (table) => [index().on(table.database, table.id)],
);

export const uploadedFiles = team.table("uploaded_files", {
  hash: text().primaryKey(),
  text: text().notNull(),
});

export const uploadedMigrations = team.table(
  "uploaded_migrations",
  {
    database: text().notNull(),
    id: text().notNull(),
    request: bigint({ mode: "number" })
      .notNull()
      .references(() => requests.id),
    tool: text().notNull(),
    hash: text().notNull(),
    files: jsonb().$type<StoredFile[]>().notNull(),
  },
  (table) => [primaryKey({ columns: [table.database, table.id] })],
);

export const jobs = team.table(
  "jobs",
  {
    /** It starts with the id of the replica that runs it. */
    id: text().primaryKey(),
    state: text().$type<ApplyJob["state"]>().notNull(),
    job: text().notNull(),
    actor: text().notNull(),
    auditEntry: uuid(),
    override: text(),
    ...stamps,
  },
  (table) => [index().on(table.state)],
);

/** One step of one of the timeline's windows. */
export const metricPoints = team.table(
  "metric_points",
  {
    database: text().notNull(),
    range: text().$type<Range>().notNull(),
    at: moment().notNull(),
    point: jsonb().$type<Point>().notNull(),
  },
  (table) => [primaryKey({ columns: [table.database, table.range, table.at] })],
);

export const alerts = team.table("alerts", {
  id: uuid().primaryKey(),
  database: text().notNull(),
  resolvedAt: moment(),
  alert: text().notNull(),
});

/** For databases with read replicas, so that a read after a write goes to the primary. */
export const lastWrites = team.table("last_writes", {
  database: text().primaryKey(),
  at: moment().notNull(),
});

/** Roles that last until a set time, and the requests for them. */
export const temporaryRoles = team.table(
  "temporary_roles",
  {
    id: uuid().primaryKey().defaultRandom(),
    /** A caller's name. */
    holder: text().notNull(),
    /** Null for every database. */
    database: text(),
    role: text().$type<Role>().notNull(),
    until: moment().notNull(),
    reason: text().notNull(),
    state: text().$type<"requested" | "granted" | "declined" | "ended">().notNull(),
    decidedBy: text(),
    createdAt: moment().notNull().defaultNow(),
  },
  (table) => [index().on(table.holder, table.state)],
);

/** The databases that admins have added. */
export const connections = team.table("connections", {
  name: text().primaryKey(),
  /** Its settings, encrypted with a key from STUDIO_SECRET. */
  sealed: text().notNull(),
  changedBy: text().notNull(),
  ...stamps,
});

/** Incident records, and the chunks of history that the charts zoom into. */
export const historyDocuments = team.table(
  "history_documents",
  {
    database: text().notNull(),
    name: text().notNull(),
    savedAt: moment().notNull().defaultNow(),
    body: text().notNull(),
  },
  (table) => [primaryKey({ columns: [table.database, table.name] })],
);
