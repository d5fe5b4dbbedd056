import {
  chmodSync,
  chownSync,
  copyFileSync,
  cpSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { resolveEndpoint } from "../../server/databases/postgres/connection/endpoint";
import { EndpointClient } from "../../server/databases/postgres/connection/endpoint-client";
import { writeCertificates } from "./certificates";
import { query } from "./database";
import { createProject, writeFiles } from "./project";
import { startServer } from "./server";

const RULES = `
local all all scram-sha-256
host all trusted 127.0.0.1/32 trust
host all cleartext 127.0.0.1/32 password
host all hashed 127.0.0.1/32 md5
hostssl all certified 127.0.0.1/32 cert
hostnossl all certified,tls_only 127.0.0.1/32 reject
hostssl all plain_only 127.0.0.1/32 reject
host all all 127.0.0.1/32 scram-sha-256
`;

const ROLES = `${["app", "trusted", "cleartext", "certified", "tls_only", "plain_only"]
  .map((role) => `CREATE ROLE ${role} LOGIN PASSWORD 'pw';`)
  .join("")}
  CREATE ROLE awkward LOGIN PASSWORD 'a:b\\c';
  SET password_encryption = md5; CREATE ROLE hashed LOGIN PASSWORD 'pw'`;

/** What a session can tell about how it was opened. */
export const SESSION_FACTS = `SELECT current_user AS "user", current_database() AS database,
  CASE WHEN pg_is_in_recovery() THEN 'standby' ELSE 'primary' END AS server,
  CASE WHEN inet_client_addr() IS NULL THEN 'socket' ELSE coalesce(version, 'plain') END AS transport,
  client_dn AS certificate, current_setting('application_name') AS application,
  current_setting('search_path') AS path, current_setting('TimeZone') AS zone,
  current_setting('DateStyle') AS dates, current_setting('geqo') AS geqo
  FROM pg_stat_ssl WHERE pid = pg_backend_pid()`;

async function startPrimary(root: string) {
  const primary = await startServer({
    settings: { ssl: "on", ssl_ca_file: "ca.crt", unix_socket_directories: "." },
    prepare(dataDir, { uid, gid }) {
      writeFileSync(join(dataDir, "pg_hba.conf"), RULES);
      for (const file of ["server.key", "server.crt", "ca.crt"]) {
        copyFileSync(join(root, file), join(dataDir, file));
        chmodSync(join(dataDir, file), 0o600);
        if (uid) chownSync(join(dataDir, file), uid, gid);
      }
    },
  });
  await query(primary.url("postgres"), ROLES);
  await query(primary.url("postgres"), "CREATE DATABASE other");
  return primary;
}

/** A copy of a stopped server, in recovery and without TLS. */
function startStandby(source: string) {
  return startServer({
    prepare(dataDir, { uid, gid }) {
      rmSync(dataDir, { recursive: true });
      cpSync(source, dataDir, { recursive: true });
      writeFileSync(join(dataDir, "standby.signal"), "");
      chmodSync(dataDir, 0o700);
      if (!uid) return;
      for (const file of ["", ...readdirSync(dataDir, { recursive: true, encoding: "utf8" })])
        chownSync(join(dataDir, file), uid, gid);
    },
  });
}

/**
 * A primary with TLS and a role for each way to log in, a standby, and a folder of certificates,
 * password files and service files. In a URL or a variable, PRIMARY, STANDBY and DOWN stand for a
 * host with its port.
 */
export async function startLoginServers() {
  const root = createProject();
  writeCertificates(root);
  const primary = await startPrimary(root);
  await primary.halt();
  const standby = await startStandby(primary.dataDir);
  await primary.launch();

  const places = {
    PRIMARY: `127.0.0.1:${primary.port}`,
    STANDBY: `127.0.0.1:${standby.port}`,
    // A socket's folder that holds none.
    DOWN: `${encodeURIComponent(root)}:1`,
    PORT: String(primary.port),
    SOCKET: primary.dataDir,
    ROOT: root,
  };
  const fill = (text: string) =>
    text.replace(/\b(PRIMARY|STANDBY|DOWN|PORT|SOCKET|ROOT)\b/g, (name) => places[name]);
  const service = "host=127.0.0.1\nport=PORT\nuser=app\npassword=pw\n";
  const files = {
    passwords:
      "# comment\n*:1:*:*:wrong\n127.0.0.1:PORT:*:app:pw\n*:*:*:awkward:a\\:b\\\\c\n*:*:*:app:wrong\n",
    "open-passwords": "*:*:*:*:pw\n",
    "services.conf": `[prod]\n${service}dbname=other\n\n[strict]\n${service}sslmode=verify-full\n[typo]\n${service}sslmod=require\n`,
    "home/.pgpass": "*:*:*:app:pw\n",
    "home/.pg_service.conf": `[own]\n${service}dbname=other\n`,
    "system/pg_service.conf": `[shared]\n${service}dbname=other\n`,
  };
  for (const [name, text] of Object.entries(files)) {
    writeFiles(root, { [name]: fill(text) });
    chmodSync(join(root, name), name === "open-passwords" ? 0o644 : 0o600);
  }
  cpSync(join(root, "client.key"), join(root, "shared.key"));
  chmodSync(join(root, "shared.key"), 0o644);
  cpSync(join(root, "stranger.crt"), join(root, "wary/.postgresql/root.crt"));
  cpSync(join(root, "ca.crt"), join(root, "prisma/authority.pem"));

  function environment(env: Record<string, string> = {}) {
    const given = Object.entries(env).map(([name, value]) => [name, fill(value)]);
    return { HOME: root, PGSYSCONFDIR: join(root, "system"), ...Object.fromEntries(given) };
  }

  /** Opens `postgresql://` + `rest`. Gives the session's facts and the warnings. */
  async function logIn(rest: string, env?: Record<string, string>) {
    const endpoint = resolveEndpoint(`postgresql://${fill(rest)}`, root, environment(env));
    const client = new EndpointClient({ endpoint, connectionTimeoutMillis: 10_000 });
    await client.connect();
    const { rows } = await client.query(SESSION_FACTS).finally(() => client.end());
    return { ...rows[0], warnings: endpoint.warnings.map(({ message }) => message) };
  }

  return {
    root,
    primary,
    fill,
    environment,
    logIn,
    stop: () => Promise.all([primary.stop(), standby.stop()]),
  };
}
