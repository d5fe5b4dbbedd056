import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import type { DatabaseConfig } from "../../contracts/define-config";
import type { Database } from "../../contracts/engine";
import type { Project } from "../../contracts/project";
import { bareDatabase, loadProject } from "../config/project";
import { EmbeddedServer } from "../embedded/embedded-server";
import { requireSource } from "../migrations/sources/find-source";
import { lookupIn } from "../migrations/sources/lookup";
import { withTemporaryDatabase } from "../runtime/registry";
import { addDatabase, type Studio } from "../runtime/studio";
import { STAGE, setIncident } from "./incidents";
import { addSampleIncident } from "./sample-incident";
import { ShopApi } from "./shop-api";
import { startTraffic } from "./traffic";

/** The seed data is written for the schema as it stands here. */
const SEEDED_AT = "0003_events";

const ENVIRONMENTS: Record<
  string,
  { at: string; pools: number[]; config: Omit<DatabaseConfig, "url"> }
> = {
  development: { at: "0009_unique_customer_email", pools: [3], config: {} },
  staging: { at: "0006_order_summaries", pools: [4], config: { ref: "staging" } },
  production: {
    at: "0004_customer_phone",
    pools: [5, 5],
    // The rows are made up, so they may be copied although the database is protected.
    config: { ref: "production", protected: true, rehearseWithData: true },
  },
};

/** So that a staged incident raises its alert while one watches. */
const QUICK_ALERTS = { forMs: 5000, recoverMs: 10_000 };

async function execute(url: string, sql: string): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

/** Through the ordinary runner, so that the ledgers are real. */
async function migrate(project: Project, url: string, node: string): Promise<void> {
  const source = await requireSource(lookupIn(project, "postgresql"));
  const options = { ...project.migrations, by: "demo", report: () => undefined };
  await withTemporaryDatabase(bareDatabase("demo", url, project.root), (database) =>
    source.apply(database, {
      options,
      target: { node },
      decide: async (status) => source.route(status, { node }),
    }),
  );
}

/** A real project folder, which the CLI can be pointed at and whose files can be edited freely. */
function writeProject(server: EmbeddedServer, template: string): string {
  const root = join(server.folder, "shop");
  mkdirSync(root, { mode: 0o700 });
  cpSync(join(template, "project"), root, { recursive: true });
  const databases = Object.entries(ENVIRONMENTS).map(([name, { config }]) => [
    name,
    { url: server.url(name), ...config },
  ]);
  writeFileSync(
    join(root, "studio.config.json"),
    JSON.stringify({ databases: Object.fromEntries(databases), alerts: QUICK_ALERTS }, null, 2),
  );
  return root;
}

async function createDatabases(
  server: EmbeddedServer,
  project: Project,
  template: string,
): Promise<void> {
  const seed = (name: string): string => readFileSync(join(template, name), "utf8");
  const admin = server.url("postgres");
  await execute(admin, "CREATE DATABASE production");
  await migrate(project, server.url("production"), SEEDED_AT);
  await execute(server.url("production"), seed("seed.sql"));
  await execute(server.url("production"), "CREATE EXTENSION pg_stat_statements; ANALYZE");
  for (const name of ["development", "staging"]) {
    await execute(admin, `CREATE DATABASE ${name} TEMPLATE production STRATEGY FILE_COPY`);
  }
  await execute(server.url("production"), seed("seed-production.sql"));
  await Promise.all(
    Object.entries(ENVIRONMENTS).map(async ([name, { at }]) => {
      await migrate(project, server.url(name), at);
      await execute(server.url(name), "ANALYZE products");
    }),
  );
}

/** Returns the function that stops it. */
function runApplication(database: Database): () => Promise<void> {
  const { name, url } = database.settings;
  const apis = (ENVIRONMENTS[name]?.pools ?? []).map(
    (size, index) => new ShopApi(database, `web-${index + 1}`, size),
  );
  const stage = { url, apis };
  database.state.get(STAGE).stage = stage;
  const stopTraffic = startTraffic(database, apis);
  return async () => {
    stopTraffic();
    setIncident(stage, null);
    for (const api of apis) api.close();
  };
}

/** Starts the sample shop, and makes it the studio's project. */
export async function startDemo(studio: Studio): Promise<void> {
  const template = join(studio.packageRoot, "demo");
  const server = await EmbeddedServer.start({ packageRoot: studio.packageRoot });
  try {
    const project = await loadProject({
      cwd: writeProject(server, template),
      env: { STUDIO_ALERT_WEBHOOK: process.env.STUDIO_ALERT_WEBHOOK },
    });
    await createDatabases(server, project, template);
    studio.project = project;
  } catch (error) {
    await server.stop();
    throw error;
  }
  studio.cleanups.push(() => server.stop());
  for (const settings of studio.project.databases) {
    studio.cleanups.push(runApplication(addDatabase(studio, settings)));
  }
  await addSampleIncident(studio.project.root, studio.databases.get("production"));
}
