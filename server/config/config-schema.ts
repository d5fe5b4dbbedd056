import { z } from "zod";
import type { PasswordFunction, StudioConfig } from "../../contracts/define-config";
import { refName } from "../base/ref-name";

const HOUR_MS = 3_600_000;
const duration = z
  .int()
  .min(1)
  .max(24 * HOUR_MS);

export const databaseName = z
  .string()
  .regex(/^[A-Za-z0-9][\w.-]{0,62}$/, 'a name is up to 63 letters, digits, "_", "." and "-"');

const url = z
  .string({
    error: "expected a connection URL; if it comes from process.env, that variable is not set",
  })
  .min(1, "the connection URL is empty");

export const webUrl = z
  .url({ protocol: /^https?$/, error: "expected an http:// or https:// URL" })
  .refine(
    (text) => !/^\w+:\/\/[^/]*@/.test(text),
    "a user and password in the URL are not supported",
  );

const scrapeTarget = z.strictObject({
  url: webUrl,
  token: z
    .string()
    .regex(/^[ -~]+$/, "expected printable ASCII")
    .optional(),
  application: z.string().min(1).max(128).optional(),
  poolSize: z.int().min(1).optional(),
});

const maskedColumn = z
  .string()
  .regex(/^[^.]+(\.[^.]+){2,}$/, 'expected "schema.table.column", such as "public.users.email"');

const ownMigrations = z.strictObject({ dir: z.string().min(1) }).partial();

const filled = z.string().min(1);

export const sshSchema = z.strictObject({
  host: z.string().regex(/^[\w.:-]+$/, "expected a host's name or address, without a user"),
  port: z.int().min(1).max(65_535).optional(),
  user: filled.optional(),
  privateKeyFile: filled.optional(),
  privateKey: filled.optional(),
  passphrase: z.string().optional(),
  knownHostsFile: filled.optional(),
  knownHosts: filled.optional(),
});

const passwordFunction = z.custom<PasswordFunction>(
  (value) => typeof value === "function",
  "expected a function; a password that does not change goes in the URL",
);

const database = z.strictObject({
  url,
  ssh: sshSchema
    .refine(
      (ssh) => !(ssh.privateKey && ssh.privateKeyFile),
      "give privateKey or privateKeyFile, not both",
    )
    .refine(
      (ssh) => !(ssh.knownHosts && ssh.knownHostsFile),
      "give knownHosts or knownHostsFile, not both",
    )
    .optional(),
  password: passwordFunction.optional(),
  directUrl: url.optional(),
  readOnlyUrl: url.optional(),
  masked: z.array(maskedColumn).max(10_000).optional(),
  maskedUrl: url.optional(),
  auditReads: z.boolean().optional(),
  poolerUrl: url.optional(),
  replicaUrls: z.array(url).max(16).optional(),
  maxReplicaLagMs: z
    .int()
    .min(0)
    .max(24 * HOUR_MS)
    .optional(),
  scrape: z.array(scrapeTarget).max(100).optional(),
  collections: z.array(z.string().min(1)).max(10_000).optional(),
  migrations: ownMigrations.optional(),
  alerts: z.strictObject({ webhookUrl: webUrl.optional() }).optional(),
  ref: refName.optional(),
  readOnly: z.boolean().optional(),
  protected: z.boolean().optional(),
  approveAboveRows: z.int().min(0).optional(),
  rehearseWithData: z.boolean().optional(),
  pool: z
    .strictObject({
      max: z.int().min(1).max(1000),
      acquireTimeoutMs: duration,
      connectTimeoutMs: duration,
      statementTimeoutMs: duration,
      idleTimeoutMs: duration,
    })
    .partial()
    .optional(),
});

export const configSchema = z.strictObject({
  databases: z.record(databaseName, database).optional(),
  migrations: z
    .strictObject({
      dir: z.string().min(1),
      ignore: z.array(z.string().min(1)),
      lockTimeoutMs: duration,
      checkTimeoutMs: duration,
      rehearseWithData: z.boolean(),
      rehearsalMaxBytes: z.int().min(1),
      rehearsalTimeoutMs: duration,
      lockRetries: z.int().min(0).max(100),
    })
    .partial()
    .optional(),
  console: z
    .strictObject({
      maxRows: z.int().min(1).max(1_000_000),
      timeoutMs: duration,
      idleTimeoutMs: duration,
      bigTableRows: z.int().min(1),
      lints: z.partialRecord(
        z.enum(["no-where", "no-limit", "select-star", "unindexed-predicate", "read-only-write"]),
        z.enum(["off", "info", "warn", "error"]),
      ),
    })
    .partial()
    .optional(),
  proxy: z
    .strictObject({
      poolSize: z.int().min(1).max(1000),
      waitMs: duration,
      statementTimeoutMs: duration,
      idleTransactionMs: duration,
      maxSockets: z.int().min(1).max(1000),
    })
    .partial()
    .optional(),
  monitoring: z.strictObject({ continuous: z.boolean() }).partial().optional(),
  alerts: z
    .strictObject({ webhookUrl: webUrl, forMs: duration, recoverMs: duration, waitMs: duration })
    .partial()
    .optional(),
  health: z
    .strictObject({
      ignore: z.array(z.string()),
      intervalMs: duration.min(1000),
      longQueryMs: duration,
      idleTransactionMs: duration,
      blockedMs: duration,
      slowStatementMs: duration,
      replicationLagMs: duration,
    })
    .partial()
    .optional(),
}) satisfies z.ZodType<StudioConfig>;

export type ValidConfig = z.output<typeof configSchema>;

const urlIfSet = z.string().optional().catch(undefined);

/** An entry may be built from variables that are not set, and then names no folder. */
const objectOrEmpty = (value: unknown): unknown =>
  typeof value === "object" && value !== null && !Array.isArray(value) ? value : {};

const folderEntry = z.preprocess(
  objectOrEmpty,
  z.object({ url: urlIfSet, directUrl: urlIfSet, migrations: ownMigrations.optional() }),
);

/** What is read of the databases where their URLs need not be set: who has which folder. */
export const foldersSchema = z.object({
  databases: z.preprocess(objectOrEmpty, z.record(z.string(), folderEntry)).default({}),
});

export type FolderEntries = z.output<typeof foldersSchema>["databases"];
