import { z } from "zod";
import { type ConfigFile, checkedConfig, findToolConfig, runToolConfig } from "../tool-configs";
import { assertPostgres, urlOf } from "./connection";
import type { DatabaseReader } from "./reader";

export const DRIZZLE_CONFIG: ConfigFile = {
  stems: ["drizzle.config"],
  helpers: ["drizzle-kit"],
  keepsVariables: true,
};

const configSchema = z.object({
  dialect: z.string().default("postgresql"),
  dbCredentials: z.looseObject({}).optional(),
});

export const drizzle: DatabaseReader = {
  id: "drizzle",
  name: "Drizzle",
  async read(root, environment) {
    const file = findToolConfig(root, DRIZZLE_CONFIG);
    if (!file) return undefined;
    const run = await runToolConfig(file, DRIZZLE_CONFIG, environment);
    const { dialect, dbCredentials } = checkedConfig(file, configSchema, run.exported);
    assertPostgres(dialect, file, "dialect");
    // Beside a URL, drizzle-kit reads no other key.
    const hasParts = dbCredentials?.host !== undefined && !dbCredentials.url;
    const key = hasParts ? "dbCredentials" : "dbCredentials.url";
    const url = urlOf(hasParts ? dbCredentials : dbCredentials?.url, file, key);
    return { url, file, key, read: run };
  },
};
