import { join, resolve } from "node:path";
import { z } from "zod";
import {
  findToolConfig,
  readToolConfig,
  readToolConfigFile,
  toolRoot,
} from "../../../config/tool-configs";
import { DRIZZLE_CONFIG } from "../../../config/tools/drizzle";
import { listFolder } from "../../sources/migration-files";
import type { Folder } from "../tool";

const drizzleSchema = z.object({
  dialect: z.string().optional(),
  out: z.string().default("drizzle"),
  schema: z.union([z.string(), z.array(z.string())]).optional(),
  casing: z.string().optional(),
  breakpoints: z.boolean().default(true),
  migrations: z
    .object({ table: z.string(), schema: z.string(), prefix: z.string() })
    .partial()
    .optional(),
});

export type DrizzleConfig = z.output<typeof drizzleSchema> & { file: string };

const CONFIG = { ...DRIZZLE_CONFIG, schema: drizzleSchema };

/** What a project with several databases calls its configs, and passes with --config. */
const ANY_CONFIG = /^drizzle.*\.config\.(.+\.)?([cm]?[jt]s|json)$/;

export function readDrizzleConfig(root: string): Promise<DrizzleConfig | undefined> {
  return readToolConfig(root, CONFIG);
}

/** The config that goes with a folder, and where drizzle-kit is run for it. */
export async function configOf(
  folder: Folder,
): Promise<{ root: string; config: DrizzleConfig | undefined }> {
  const { root: projectRoot, isOwn } = folder;
  const dir = folder.home ?? folder.dir;
  const root = toolRoot(dir, (parent) => findToolConfig(parent, CONFIG), projectRoot);
  const names = isOwn ? listFolder(root).files.filter((name) => ANY_CONFIG.test(name)) : [];
  for (const name of names) {
    // One that does not load may be for another kind of database.
    const config = await readToolConfigFile(join(root, name), CONFIG).catch(() => undefined);
    if (config && resolve(root, config.out) === dir) return { root, config };
  }
  return { root, config: await readDrizzleConfig(root) };
}
