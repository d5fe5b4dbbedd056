import { resolve } from "node:path";
import { z } from "zod";
import { findToolConfig, readToolConfig } from "../../../config/tool-configs";
import { PRISMA_NEXT_CONFIG } from "../../../config/tools/prisma";

export const CONFIG = {
  ...PRISMA_NEXT_CONFIG,
  schema: z.object({
    contract: z
      .union([z.string(), z.object({ output: z.string() }).transform(({ output }) => output)])
      .optional()
      .catch(undefined),
    migrations: z.object({ dir: z.string().optional() }).optional(),
  }),
};

/** Only paths are read from the config. If it does not load, the usual paths apply. */
export function readPrismaNextConfig(
  root: string,
): Promise<z.output<typeof CONFIG.schema> | undefined> {
  return readToolConfig(root, CONFIG).catch(() => undefined);
}

export async function configuredFolder(root: string): Promise<string | undefined> {
  if (!findToolConfig(root, CONFIG)) return undefined;
  return resolve(root, (await readPrismaNextConfig(root))?.migrations?.dir ?? "migrations");
}
