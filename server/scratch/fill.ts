// Migrates and seeds a template. The project's code gets only the template's URL.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { pathToFileURL } from "node:url";
import type { Database } from "../../contracts/engine";
import type { RunOptions, Script } from "../../contracts/migration-target";
import type { Env } from "../../contracts/settings";
import { hidePasswords, messageOf, StudioError, toErrorBody } from "../base/errors";
import { ownFile } from "../base/own-file";
import { bareDatabase } from "../config/database-settings";
import { rememberEnvironment, toolEnvironment } from "../config/tool-environment";
import { buildPlan } from "../migrations/plan";
import { readSqlFile } from "../migrations/sources/migration-files";
import { targetFor } from "../migrations/targets";
import { engineFor } from "../runtime/engines";
import { withTemporaryDatabase } from "../runtime/registry";
import type { History, Recipe } from "./recipe";
import { closedPortsFor, URL_PATTERNS, variablesFor } from "./variables";

const OPTIONS: RunOptions = { by: "scratch", lockTimeoutMs: 10_000, lockRetries: 0, report() {} };
const SEED_LIMIT_MS = 10 * 60_000;

/** Every Node process under it loads the fence first. */
function fencedEnvironment({ lookup }: History, { real, dialect }: Recipe, url: string): Env {
  const { variables } = toolEnvironment(lookup.root);
  const fence = pathToFileURL(ownFile("server/scratch/child/fence.js")).href;
  const rules = {
    url,
    variables: variablesFor(url, real),
    hosts: real.hosts,
    ports: closedPortsFor(url, real),
    pattern: URL_PATTERNS[dialect].source,
  };
  const own = Object.entries(variables).filter(([name]) => !/^(STUDIO_|PG[A-Z])|SHADOW/.test(name));
  return {
    ...Object.fromEntries(own),
    ...variablesFor(url, real),
    THROWAWAY_FENCE: JSON.stringify(rules),
    NODE_OPTIONS: `--import=${fence}`,
  };
}

function withTemplate(
  url: string,
  root: string,
  use: (database: Database) => Promise<void>,
): Promise<void> {
  return withTemporaryDatabase({ ...bareDatabase("template", url, root), env: {} }, use);
}

function runUnrecorded(database: Database, scripts: Script[]): Promise<void> {
  return database.migrations.withLock({ kind: "studio" }, OPTIONS, async (migrator) => {
    if (!migrator.runUnrecorded) throw new Error(`${database.engine} runs no SQL. Use a script.`);
    for (const script of scripts) await migrator.runUnrecorded(script);
  });
}

export async function migrate(
  history: History,
  recipe: Recipe,
  url: string,
  to?: string,
): Promise<void> {
  const { project, lookup } = history;
  await withTemplate(url, lookup.root, async (database) => {
    const source = await history.source.asIn(database);
    const variables = fencedEnvironment(history, recipe, url);
    for (const root of [project.root, lookup.root])
      rememberEnvironment(root, { variables, origins: {} });
    const target = targetFor(source, database, to);
    const { ledger } = source;
    if (ledger.kind === "plain" && ledger.readOnlyReason) {
      // Only the tool itself writes this ledger, so the database has its schema and no ledger.
      const { scripts } = await buildPlan(
        source,
        database,
        await source.statusOf(database),
        target,
      );
      return runUnrecorded(database, scripts);
    }
    const platform = ledger.kind === "plain" ? ledger.platform : undefined;
    const hosted =
      platform && (await engineFor(url).throwaway.imitate?.(platform, url, source.migrations));
    await source.apply(database, {
      options: OPTIONS,
      target,
      async decide(status) {
        const { scripts } = await buildPlan(source, database, status, target);
        return scripts.map((script) => hosted?.find(({ id }) => id === script.id) ?? script);
      },
    });
  });
}

export function seedError(seed: string, why: string): StudioError {
  return new StudioError({
    code: "scratch_failed",
    message: `The seed ${seed} failed.`,
    why: hidePasswords(why),
    fix: "Correct the seed. It runs again once it has changed.",
  });
}

async function runScript(file: string, cwd: string, env: Env): Promise<void> {
  const isNode = /\.[cm]?[jt]sx?$/.test(file);
  const args = isNode ? [ownFile("server/scratch/child/seed.js"), file] : [];
  const child = spawn(isNode ? process.execPath : file, args, {
    cwd,
    env: env as NodeJS.ProcessEnv,
    stdio: ["ignore", "ignore", "pipe"],
    timeout: SEED_LIMIT_MS,
    killSignal: "SIGKILL",
  });
  let printed = "";
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    printed = (printed + text).slice(-2000);
  });
  const [code] = await once(child, "close").catch((error: unknown) => {
    const kinds =
      "A seed is a SQL file, a JavaScript or TypeScript file, or an executable program.";
    throw seedError(file, `${messageOf(error)}. ${kinds}`);
  });
  if (child.killed)
    throw seedError(file, "It did not end within ten minutes. Does it close its connections?");
  if (code !== 0) throw seedError(file, printed.trim() || `It ended with code ${code}.`);
}

export async function seed(
  history: History,
  recipe: Recipe,
  url: string,
  file: string,
): Promise<void> {
  const { root } = history.lookup;
  if (!/\.sql$/i.test(file)) return runScript(file, root, fencedEnvironment(history, recipe, url));
  await withTemplate(url, root, (database) =>
    runUnrecorded(database, [{ id: "seed", file, sql: readSqlFile(file).sql, checksum: "" }]),
  ).catch((error: unknown) => {
    const { code, message, why } = toErrorBody(error);
    throw seedError(file, code === "internal" ? why : `${message}\n${why}`);
  });
}
