import { resolve } from "node:path";
import { z } from "zod";
import type { Warning } from "../../../../contracts/migrations";
import {
  findToolConfig,
  readToolConfigFile,
  toolConfigWarnings,
  toolRoot,
} from "../../../config/tool-configs";
import {
  findPrisma8Config,
  PRISMA_8_CONFIG,
  PRISMA_NEXT_CONFIG,
} from "../../../config/tools/prisma";

const pathsSchema = z.object({
  contract: z
    .union([z.string(), z.object({ output: z.string() }).transform(({ output }) => output)])
    .optional()
    .catch(undefined),
  migrations: z.object({ dir: z.string().optional() }).optional(),
});

const CONFIG = { ...PRISMA_NEXT_CONFIG, schema: pathsSchema };
const CONFIG_8 = {
  ...PRISMA_8_CONFIG,
  schema: z.object({ orm: pathsSchema }).transform(({ orm }) => orm),
};

export function findConfig(root: string): string | undefined {
  return findToolConfig(root, CONFIG) ?? findPrisma8Config(root);
}

/** From version 8 on, Prisma Next is the `prisma` package. */
export function isPrisma8(root: string): boolean {
  return !findToolConfig(root, CONFIG) && findPrisma8Config(root) !== undefined;
}

/** The nearest folder above the migrations that has a config, since --dir may point anywhere. */
export function configRoot(dir: string, fallback: string): string {
  return toolRoot(dir, findConfig, fallback);
}

/** Only paths are read from the config. If it does not load, the usual paths apply. */
export async function readPrismaNextConfig(
  root: string,
): Promise<z.output<typeof pathsSchema> | undefined> {
  const file = findConfig(root);
  if (!file) return undefined;
  return readToolConfigFile(file, isPrisma8(root) ? CONFIG_8 : CONFIG).catch(() => undefined);
}

/** Prisma 8's file is Prisma Migrate's too, which reports its faults. */
export function configWarnings(root: string): Promise<Warning[]> {
  return toolConfigWarnings(root, CONFIG);
}

export async function configuredFolder(root: string): Promise<string | undefined> {
  if (!findConfig(root)) return undefined;
  return resolve(root, (await readPrismaNextConfig(root))?.migrations?.dir ?? "migrations");
}
