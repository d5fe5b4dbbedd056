import { dirname } from "node:path";
import type { Env } from "../../contracts/settings";
import { processWide } from "../base/process-wide";

/** The variables with which a tool's config is read. */
export interface ToolEnvironment {
  variables: Env;
  /** By variable, the `.env` file that set it. The rest come from the real environment. */
  origins: Record<string, string>;
}

const remembered = processWide("tool-environments", () => new Map<string, ToolEnvironment>());

/**
 * Keeps a folder's variables as they are at the start. The running studio sets NODE_ENV to
 * "production" for itself, which would make a tool pick its production database.
 */
export function rememberEnvironment(folder: string, { variables, origins }: ToolEnvironment): void {
  remembered.set(folder, { variables: { ...variables }, origins });
}

/** Those of the nearest project at or above a folder. */
export function toolEnvironment(folder: string): ToolEnvironment {
  const known = remembered.get(folder);
  if (known) return known;
  const parent = dirname(folder);
  return parent === folder ? { variables: process.env, origins: {} } : toolEnvironment(parent);
}

/** The key that Knex, Sequelize and others pick from a config with several. */
export function environmentName({ variables }: ToolEnvironment): string {
  return variables.NODE_ENV || "development";
}

/** Those that no file set. */
export function realVariables({ variables, origins }: ToolEnvironment): Env {
  return Object.fromEntries(Object.entries(variables).filter(([name]) => !origins[name]));
}
