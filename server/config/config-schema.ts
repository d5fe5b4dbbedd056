import { z } from "zod";
import { refName } from "../migrations/ref-name";
import type { StudioConfig } from "./define-config";

const HOUR_MS = 3_600_000;
const duration = z
  .int()
  .min(1)
  .max(24 * HOUR_MS);

export const databaseName = z
  .string()
  .regex(/^[A-Za-z0-9][\w.-]{0,62}$/, 'a name is up to 63 letters, digits, "_", "." and "-"');

const url = z
  .string({ error: "expected a connection URL; if it comes from process.env, that variable is not set" })
  .min(1, "the connection URL is empty");

const database = z.strictObject({
  url,
  directUrl: url.optional(),
  ref: refName.optional(),
  readOnly: z.boolean().optional(),
  protected: z.boolean().optional(),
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
      lockTimeoutMs: duration,
      checkTimeoutMs: duration,
      lockRetries: z.int().min(0).max(100),
    })
    .partial()
    .optional(),
}) satisfies z.ZodType<StudioConfig>;

export type ValidConfig = z.output<typeof configSchema>;
