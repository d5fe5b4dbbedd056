import { createHash } from "node:crypto";

type Config = Record<string, unknown>;

const ADDRESS = ["connectionString", "url", "host", "hosts", "port", "database", "dbName", "user"];

function at(target: unknown, path: string): unknown {
  return path.split(".").reduce((value, key) => (value as Config | undefined)?.[key], target);
}

/** Where each library keeps the settings of its connections. */
const CONFIGS = [
  "options",
  "options.connection",
  "options.dialectOptions",
  "options.extra",
  "config",
  "config.connectionConfig",
  "client.config.connection",
];

function configsOf(target: object): Config[] {
  return CONFIGS.map((path) => at(target, path))
    .filter(Boolean)
    .map((config) => (typeof config === "string" ? { url: config } : (config as Config)));
}

/** The name under which it connects, unless that is only the driver's own. */
export function applicationNameOf(target: object): unknown {
  return configsOf(target)
    .map((config) => config.application_name ?? config.applicationName ?? config.appName)
    .find((name) => name && name !== "postgres.js");
}

/**
 * Equal for two pools to the same database. A digest, since a URL holds a password. Undefined if
 * the pool does not say.
 */
export function destinationOf(target: object): string | undefined {
  const parts = configsOf(target).flatMap((config) => ADDRESS.map((key) => config[key] ?? ""));
  if (!parts.some(Boolean)) return undefined;
  return createHash("sha256").update(parts.map(String).join("\n")).digest("hex");
}
