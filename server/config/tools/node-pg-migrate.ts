import { join, resolve } from "node:path";
import { z } from "zod";
import { withOwnEnvFile } from "../env-files";
import { runConfig } from "../run-config";
import { checkedConfig, findToolConfig } from "../tool-configs";
import { environmentName, type ToolEnvironment, toolEnvironment } from "../tool-environment";
import { urlOf } from "./connection";
import { agreedFlag, callsOf, dependsOn } from "./package-file";
import { type CodeConfig, variablesOf } from "./reader";

const TOOL = "node-pg-migrate";

const FLAGS = {
  "migrations-dir": ["-m", "--migrations-dir"],
  "migrations-table": ["-t", "--migrations-table"],
  "migrations-schema": ["--migrations-schema"],
  "migration-file-language": ["-j", "--migration-file-language"],
  "migration-filename-format": ["--migration-filename-format"],
  "ignore-pattern": ["--ignore-pattern"],
  schema: ["-s", "--schema"],
};

const optionsSchema = z.looseObject({
  "migrations-dir": z.string().optional(),
  "migrations-table": z.string().optional(),
  "migrations-schema": z.string().optional(),
  schema: z.union([z.string(), z.array(z.string())]).optional(),
});

/** Its own file, or those of the `config` package, of which the later ones win. */
function configFiles(root: string, variables: ToolEnvironment): string[] {
  const own = agreedFlag(root, TOOL, ["-f", "--config-file"]);
  const name = environmentName(variables);
  const stems = dependsOn(root, "config") ? ["default", name, "local", `local-${name}`] : [];
  return [
    ...stems.flatMap((stem) => findToolConfig(root, { stems: [`config/${stem}`] }) ?? []),
    ...(own ? [resolve(root, own)] : []),
  ];
}

/** From the flags in the project's scripts, and its config files. `options` have the flags' names. */
export async function readNodePgMigrateConfig(
  root: string,
  given: ToolEnvironment = toolEnvironment(root),
): Promise<CodeConfig | undefined> {
  if (!dependsOn(root, TOOL) && callsOf(root, TOOL).length === 0) return undefined;
  const envFile = agreedFlag(root, TOOL, ["--envPath"]);
  const variables = envFile ? withOwnEnvFile(given, resolve(root, envFile)) : given;
  const section = agreedFlag(root, TOOL, ["--config-value"]) ?? "db";
  const merged: Record<string, unknown> = Object.fromEntries(
    Object.entries(FLAGS).map(([name, flags]) => [name, agreedFlag(root, TOOL, flags)]),
  );
  const files = configFiles(root, variables);
  for (const file of files) {
    const { exported } = await runConfig({ file, helpers: [] }, root, variables);
    const config = checkedConfig(file, z.looseObject({}), exported);
    const settings = config[section] ?? config;
    Object.assign(merged, typeof settings === "string" ? { url: settings } : settings);
  }
  const file = files.at(-1) ?? join(root, "package.json");
  const options = checkedConfig(file, optionsSchema, merged);
  return {
    file,
    dirs: [resolve(root, options["migrations-dir"] ?? "migrations")],
    table: options["migrations-table"],
    schema: options["migrations-schema"] ?? [options.schema].flat()[0],
    options,
    database() {
      const { get, read } = variablesOf(variables);
      const variable = agreedFlag(root, TOOL, ["-d", "--database-url-var"]) ?? "DATABASE_URL";
      const database = options.name ?? options.database;
      if (get(variable) || !(options.url ?? database))
        return { url: urlOf(get(variable), file, variable), file: undefined, key: variable, read };
      return { url: urlOf({ ...options, database }, file, section), file, key: section, read };
    },
  };
}
