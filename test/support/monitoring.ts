import pg from "pg";
import { onTestFinished } from "vitest";
import { instrument } from "../../instrument/index";
import { startStudio } from "./command";
import { connect } from "./database";
import { createProject } from "./project";

export const INGEST_TOKEN = "test-ingest";

/** An application's instrumented pool, whose connections are cut when the test ends. */
export function openApplication(url: string, max: number, options: object) {
  const pool = new pg.Pool({ connectionString: url, max, application_name: "shop" });
  const clients = [];
  pool
    .on("error", () => undefined)
    .on("connect", (client) => clients.push(client.on("error", () => undefined)));
  const instrumented = instrument(pool, options);
  onTestFinished(() => {
    instrumented.$metrics.stop();
    pool.end();
    for (const client of clients) client.connection.stream.destroy();
  });
  return instrumented;
}

/** A running studio whose database `default` has these settings. */
export async function watchDatabase(database: object, config = {}) {
  const cwd = createProject({
    "studio.config.json": JSON.stringify({ ...config, databases: { default: database } }),
  });
  const studio = await startStudio([], { cwd, env: { STUDIO_INGEST_TOKEN: INGEST_TOKEN } });
  onTestFinished(() => studio.stop());
  const read = async (path: string) => (await studio.api(`/databases/default/${path}`)).body;
  return {
    ...studio,
    read,
    push: (body: unknown, token = INGEST_TOKEN) =>
      studio.fetch("/api/v1/ingest", {
        method: "POST",
        body: JSON.stringify(body),
        headers: { Authorization: `Bearer ${token}` },
      }),
    /** An application's pool that pushes to it. */
    application: (url: string, max: number, options = {}) =>
      openApplication(url, max, {
        studio: { url: studio.origin, token: INGEST_TOKEN, intervalMs: 250 },
        ...options,
      }),
  };
}

/** A session that has run the statements, and stays open until the test ends. */
export async function hold(url: string, sql: string) {
  const client = await connect(url);
  onTestFinished(() => void client.connection.stream.destroy());
  await client.query(sql);
  return client;
}

/** Runs until its connection is cut, which the server then notices. */
export const SLOW = "SET client_connection_check_interval = 200; SELECT pg_sleep(80)";

export function inBackground(count: number, work: () => Promise<unknown>) {
  for (let index = 0; index < count; index++) work().catch(() => undefined);
}
