import { execFileSync } from "node:child_process";
import { chmodSync, chownSync, copyFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { changeUrl, query } from "../../../../test/support/database";
import { failure, open, page, T, table } from "../../../../test/support/engine";
import { createProject } from "../../../../test/support/project";
import { startServer } from "../../../../test/support/server";

let server: Awaited<ReturnType<typeof startServer>>;
let root: string;

beforeAll(async () => {
  root = createProject();
  for (const name of ["server", "stranger"]) {
    const request = `req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=${name} -addext subjectAltName=DNS:localhost -keyout ${name}.key -out ${name}.crt`;
    execFileSync("openssl", request.split(" "), { cwd: root, stdio: "ignore" });
  }
  server = await startServer({
    settings: { ssl: "on", unix_socket_directories: "." },
    prepare(dataDir, { uid, gid }) {
      for (const file of ["server.key", "server.crt"]) {
        copyFileSync(join(root, file), join(dataDir, file));
        chmodSync(join(dataDir, file), 0o600);
        if (uid) chownSync(join(dataDir, file), uid, gid);
      }
    },
  });
  await query(
    server.url("postgres"),
    "CREATE VIEW t AS SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid(); CREATE VIEW slow AS SELECT pg_sleep(60)::text",
  );
});

afterAll(() => server.stop());

const openWith = (hostname, search) =>
  open(changeUrl(server.url("postgres"), { hostname, search }), { root });

test.each([
  ["127.0.0.1", "", "t"],
  ["127.0.0.1", "sslmode=disable", "f"],
  ["127.0.0.1", "sslmode=allow", "f"],
  ["127.0.0.1", "sslmode=require", "t"],
  ["127.0.0.1", "sslmode=verify-ca&sslrootcert=server.crt", "t"],
  ["localhost", "sslmode=verify-full&sslrootcert=server.crt", "t"],
])("%s?%s connects with ssl = %s", async (host, search, encrypted) => {
  expect((await openWith(host, search).rows.readPage(T, page())).rows).toEqual([[encrypted]]);
});

test.each([
  ["127.0.0.1", "sslmode=verify-full&sslrootcert=server.crt"],
  ["localhost", "sslmode=verify-full"],
  ["localhost", "sslmode=verify-ca&sslrootcert=stranger.crt"],
  ["localhost", "sslmode=require&sslrootcert=stranger.crt"],
])("%s?%s is refused", async (host, search) => {
  expect((await failure(openWith(host, search).rows.readPage(T, page()))).code).toBe("tls_failed");
});

test("a socket path connects", async () => {
  const database = open(
    `postgresql://postgres:${server.password}@/postgres?host=${server.dataDir}&port=${server.port}`,
  );
  expect((await database.rows.readPage(T, page())).rows).toEqual([["f"]]);
});

test("a query is cancelled over TLS", async () => {
  const sleeping = () =>
    query(
      server.url("postgres"),
      "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'",
    );
  const caller = new AbortController();
  const reading = failure(
    openWith("localhost", "sslmode=verify-full&sslrootcert=server.crt").rows.readPage(
      table("slow"),
      page(),
      caller.signal,
    ),
  );
  await expect.poll(sleeping).toEqual([["1"]]);
  caller.abort();
  expect((await reading).code).toBe("cancelled");
  await expect.poll(sleeping).toEqual([["0"]]);
});
