import { chownSync, cpSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import type { EmbeddedServer } from "../../server/embedded/embedded-server";
import { changeUrl, query } from "./database";
import { startServer } from "./server";

const RECEIVERS = "SELECT count(*) FROM pg_stat_wal_receiver WHERE status = 'streaming'";
/** The tests' servers commit without waiting for the log, and only what is flushed is sent. */
const FLUSH = "SET synchronous_commit = local; SELECT pg_logical_emit_message(true, 'flush', '')";

/**
 * A streaming standby of a server of the test's own. The bundled PostgreSQL has no pg_basebackup,
 * so the primary is stopped while its folder is copied. Stop both when the test ends.
 */
export async function startStandby(primary: EmbeddedServer, name = "standby") {
  const source = `host=127.0.0.1 port=${primary.port} user=postgres password=${primary.password} application_name=${name}`;
  await primary.halt();
  const server = await startServer({
    settings: { wal_retrieve_retry_interval: "100ms" },
    prepare(dataDir, { uid, gid }) {
      for (const entry of readdirSync(dataDir)) rmSync(join(dataDir, entry), { recursive: true });
      cpSync(primary.dataDir, dataDir, { recursive: true });
      writeFileSync(join(dataDir, "standby.signal"), "");
      if (uid === undefined) return;
      for (const entry of readdirSync(dataDir, { recursive: true }))
        chownSync(join(dataDir, String(entry)), uid, gid);
    },
  }).finally(() => primary.launch());

  /** The same login and database, on the standby. */
  const urlFor = (primaryUrl: string) => changeUrl(primaryUrl, { port: String(server.port) });
  const run = (sql: string) => query(urlFor(primary.url("postgres")), sql);
  // expect.poll would not work in a hook.
  const until = (sql: string, value: string) =>
    vi.waitFor(async () => expect(await run(sql)).toEqual([[value]]), { timeout: 20_000 });

  async function follow(conninfo: string, receivers: string) {
    await run(`ALTER SYSTEM SET primary_conninfo = '${conninfo}'`);
    await run("SELECT pg_reload_conf()");
    await until(RECEIVERS, receivers);
  }

  await follow(source, "1");
  return {
    server,
    urlFor,
    /** Waits until it has replayed all that the primary has written. */
    async catchUp() {
      await query(primary.url("postgres"), FLUSH);
      const [[position]] = await query(primary.url("postgres"), "SELECT pg_current_wal_lsn()");
      await until(`SELECT pg_last_wal_replay_lsn() >= '${position}'`, "t");
    },
    /** It goes on receiving, and stops replaying. */
    pause: () => run("SELECT pg_wal_replay_pause()"),
    resume: () => run("SELECT pg_wal_replay_resume()"),
    /** The primary turns it away from now on. It still answers queries. */
    cutOff: () => follow(`${source} user=turned_away`, "0"),
    reconnect: () => follow(source, "1"),
    stop: () => server.stop(),
  };
}
