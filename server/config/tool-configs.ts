import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import type { ErrorBody } from "../../contracts/errors";
import { StudioError, toErrorBody } from "../base/errors";
import { processWide } from "../base/process-wide";
import { describeIssues } from "../base/validation";
import { importDefault } from "./config-file";

const EXTENSIONS = ["ts", "mts", "cts", "js", "mjs", "cjs", "json"];

const asGiven = {
  defineConfig: (config: unknown): unknown => config,
  env: (name: string): string | undefined => process.env[name],
};

/**
 * Stand-ins for what these files import, so that they can be read where the tool is not installed.
 * `.env` is loaded already.
 */
const STAND_INS = {
  "drizzle-kit": asGiven,
  "prisma/config": asGiven,
  "@prisma/config": asGiven,
  "@prisma-next/postgres/config": asGiven,
  "@prisma-next/mongo/config": asGiven,
  "dotenv/config": {},
  dotenv: { config: (): object => ({}) },
};

const loaded = processWide(
  "tool-configs",
  () => new Map<string, { changedAt: number; exported: unknown }>(),
);

export function findToolConfig(root: string, name: string): string | undefined {
  return EXTENSIONS.map((extension) => join(root, `${name}.config.${extension}`)).find((file) =>
    existsSync(file),
  );
}

async function readToolConfig<T>(
  root: string,
  name: string,
  schema: z.ZodType<T>,
): Promise<(T & { file: string }) | undefined> {
  const file = findToolConfig(root, name);
  if (!file) return undefined;
  const changedAt = statSync(file).ctimeMs;
  if (loaded.get(file)?.changedAt !== changedAt)
    loaded.set(file, { changedAt, exported: await importDefault(file, STAND_INS) });
  const result = schema.safeParse(loaded.get(file)?.exported);
  if (result.success) return { ...result.data, file };
  throw new StudioError({
    code: "invalid_config",
    message: `${file} cannot be used.`,
    why: describeIssues(result.error),
    fix: "Correct the named key.",
  });
}

const drizzleSchema = z.object({
  dialect: z.literal("postgresql", "only postgresql is supported").optional(),
  out: z.string().default("drizzle"),
  schema: z.union([z.string(), z.array(z.string())]).optional(),
  casing: z.string().optional(),
  breakpoints: z.boolean().default(true),
  dbCredentials: z.object({ url: z.string().optional() }).optional(),
  migrations: z
    .object({ table: z.string(), schema: z.string(), prefix: z.string() })
    .partial()
    .optional(),
});

export type DrizzleConfig = z.output<typeof drizzleSchema> & { file: string };

export function readDrizzleConfig(root: string): Promise<DrizzleConfig | undefined> {
  return readToolConfig(root, "drizzle", drizzleSchema);
}

const prismaSchema = z.object({
  schema: z.string().optional(),
  migrations: z.object({ path: z.string().optional() }).optional(),
});

/**
 * Only paths are read from Prisma's configs. If one does not load, the usual paths apply, and
 * `configWarnings` says so.
 */
export function readPrismaConfig(root: string): Promise<z.output<typeof prismaSchema> | undefined> {
  return readToolConfig(root, "prisma", prismaSchema).catch(() => undefined);
}

const prismaNextSchema = z.object({
  contract: z
    .union([z.string(), z.object({ output: z.string() }).transform(({ output }) => output)])
    .optional()
    .catch(undefined),
  migrations: z.object({ dir: z.string().optional() }).optional(),
});

export function readPrismaNextConfig(
  root: string,
): Promise<z.output<typeof prismaNextSchema> | undefined> {
  return readToolConfig(root, "prisma-next", prismaNextSchema).catch(() => undefined);
}

/** For each of Prisma's configs that is there and cannot be read. */
export async function configWarnings(
  root: string,
): Promise<Pick<ErrorBody, "message" | "why" | "fix">[]> {
  const readings = await Promise.allSettled([
    readToolConfig(root, "prisma", prismaSchema),
    readToolConfig(root, "prisma-next", prismaNextSchema),
  ]);
  return readings.flatMap((reading) => {
    if (reading.status === "fulfilled") return [];
    const { message, why } = toErrorBody(reading.reason);
    return {
      message,
      why: `${why} The studio looked in the usual places instead, and may have missed the folder that it names.`,
      fix: "Correct the file or install what it imports, or name the migrations folder with --dir.",
    };
  });
}
