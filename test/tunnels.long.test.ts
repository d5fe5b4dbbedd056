import { execFileSync } from "node:child_process";
import { chmodSync, chownSync, copyFileSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { loadProject } from "../server/config/project";
import { contact } from "../server/databases/shared/activity";
import { writeCertificates } from "./support/certificates";
import { runStudio } from "./support/command";
import { changeUrl, createDatabase } from "./support/database";
import { failure, open, page, T, table } from "./support/engine";
import { migration } from "./support/migrate-mongo";
import { toolFolder } from "./support/migrating";
import { startMongod } from "./support/mongod";
import { createMongoDatabase, lacksMongo } from "./support/mongodb";
import { createMysqlDatabase, MYSQL } from "./support/mysql";
import { createProject, writeFiles } from "./support/project";
import { packageRoot, startServer } from "./support/server";
import { lacksSshd, startSshd } from "./support/sshd";

const ONE_ROW = "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)";

describe.skipIf(lacksSshd)("through OpenSSH", () => {
  const root = createProject();
  let sshd: Awaited<ReturnType<typeof startSshd>>;
  let server: Awaited<ReturnType<typeof startServer>>;
  let database: Awaited<ReturnType<typeof createDatabase>>;

  beforeAll(async () => {
    writeCertificates(root);
    sshd = await startSshd();
    server = await startServer({
      settings: { ssl: "on" },
      prepare(dataDir, { uid, gid }) {
        for (const file of ["server.key", "server.crt"]) {
          copyFileSync(join(root, file), join(dataDir, file));
          chmodSync(join(dataDir, file), 0o600);
          if (uid) chownSync(join(dataDir, file), uid, gid);
        }
      },
    });
    const sql = `${ONE_ROW}; CREATE VIEW slow AS SELECT pg_sleep(60)::text`;
    database = await createDatabase(sql, server.url("postgres"));
  });
  afterAll(async () => {
    sshd?.stop();
    await server?.stop();
  });

  const through = (ssh = {}, url = database.url) => open(url, { ssh: { ...sshd.ssh, ...ssh } });
  const rowsOf = async (opened, name = T) => (await opened.rows.readPage(name, page())).rows;
  const verified = (url: string, hostname: string) =>
    changeUrl(url, { hostname, search: `sslmode=verify-full&sslrootcert=${join(root, "ca.crt")}` });

  /** Applies a project's migrations with the command. */
  async function apply(url: string, tool: string, files: object) {
    const config = { databases: { far: { url, ssh: sshd.ssh } } };
    const cwd = createProject({ ...files, "studio.config.json": JSON.stringify(config) });
    symlinkSync(join(toolFolder(tool), "node_modules"), join(cwd, "node_modules"));
    const ran = await runStudio(["migration", "apply", "--no-rehearse", "--json"], { cwd });
    expect(ran.json.error ?? null).toBeNull();
  }

  /** A socket to the tunnel has no port. */
  const knexFiles = (client: string) => ({
    "package.json": '{ "dependencies": { "knex": "*" } }',
    "knexfile.js": `module.exports = { client: "${client}", connection: process.env.DATABASE_URL };`,
    "migrations/1_seen.js": `exports.down = async () => {};
      exports.up = async (knex) => {
        const link = await knex.client.acquireConnection();
        if ((link.connection ?? link).stream.remotePort) throw new Error("Not through the tunnel");
        await knex.schema.createTable("seen", (table) => table.integer("id"));
      };`,
  });

  const mongoFiles = {
    "migrate-mongo-config.js": `module.exports = { mongodb: { url: process.env.DATABASE_URL }, migrationsDir: "migrations", changelogCollectionName: "changelog" };`,
    "migrations/20240101000000-a.js": migration('await db.collection("t").insertOne({ _id: 1 });'),
  };

  test("reads, and connects again after the tunnel is lost", async () => {
    const before = sshd.forwarded();
    const opened = through();
    expect(await rowsOf(opened)).toEqual([["1"]]);
    await expect.poll(sshd.forwarded).toBeGreaterThan(before);
    expect(opened.rowPlaces().isTargetLocal).toBe(false);
    sshd.dropClients();
    await expect.poll(() => rowsOf(opened)).toEqual([["1"]]);
  });

  test("TLS checks the URL's host, and a cancel request arrives", async () => {
    const wrongName = through({}, verified(database.url, "127.0.0.1"));
    expect((await failure(rowsOf(wrongName))).code).toBe("tls_failed");
    const left = new AbortController();
    const opened = through({}, verified(database.url, "localhost"));
    const reading = failure(opened.rows.readPage(table("slow"), page(), left.signal));
    await expect.poll(() => database.running("slow")).toBe(1);
    left.abort();
    expect((await reading).code).toBe("cancelled");
    await expect.poll(() => database.running("slow")).toBe(0);
  });

  test("takes a hashed name, and a key of the server's other type", async () => {
    writeFiles(root, { hashed: `[127.0.0.1]:${sshd.ssh.port} ${sshd.read("second.pub")}` });
    execFileSync("ssh-keygen", ["-H", "-f", join(root, "hashed")], { stdio: "ignore" });
    expect(await rowsOf(through({ knownHostsFile: join(root, "hashed") }))).toEqual([["1"]]);
  });

  test("refuses a host key that is unknown, changed or revoked, and forwards nothing", async () => {
    const before = sshd.forwarded();
    const why = async (ssh: object) => (await failure(rowsOf(through(ssh)))).why;
    const [, fingerprint] = String(execFileSync("ssh-keygen", ["-lf", sshd.file("host")])).split(
      " ",
    );
    expect(await why({ knownHostsFile: join(root, "missing") })).toContain(
      `${fingerprint} is unknown`,
    );
    const changed = `[127.0.0.1]:${sshd.ssh.port} ${sshd.read("stranger.pub")}`;
    expect(await why({ knownHosts: changed })).toContain("has changed");
    const revoked = `${sshd.read("known_hosts")}@revoked * ${sshd.read("host.pub")}`;
    expect(await why({ knownHosts: revoked })).toContain("revoked by line 2");
    expect(await why({ privateKeyFile: sshd.file("stranger") })).toContain(
      "did not accept the key",
    );
    expect(await why({ privateKeyFile: sshd.file("client.pub") })).toContain("public key");
    expect(sshd.forwarded()).toBe(before);
  });

  test("a tool's process migrates PostgreSQL, with its TLS verified", async () => {
    const empty = await createDatabase("", server.url("postgres"));
    await apply(verified(empty.url, "localhost"), "code-migrations", knexFiles("pg"));
    expect(await empty.value("SELECT count(*) FROM seen")).toBe("0");
  });

  test.skipIf(MYSQL.skip)("MySQL is read and migrated", async () => {
    const mysql = await createMysqlDatabase(MYSQL);
    await apply(mysql.url, "code-migrations", knexFiles("mysql2"));
    await mysql.rows(ONE_ROW);
    const before = sshd.forwarded();
    expect(await rowsOf(through({}, mysql.url), mysql.table("t"))).toEqual([["1"]]);
    await expect.poll(sshd.forwarded).toBeGreaterThan(before);
    expect(await mysql.value("SELECT count(*) FROM seen")).toBe("0");
  });

  test.skipIf(lacksMongo)("a MongoDB replica set is read and migrated", async () => {
    const mongo = await createMongoDatabase();
    try {
      await apply(mongo.url, "migrate-mongo", mongoFiles);
      const before = sshd.forwarded();
      expect(await rowsOf(through({}, mongo.url), mongo.table("t"))).toHaveLength(1);
      await expect.poll(sshd.forwarded).toBeGreaterThan(before);
      const unknown = through({ knownHosts: "# none" }, mongo.url);
      expect((await failure(rowsOf(unknown, mongo.table("t")))).why).toContain("is unknown");
    } finally {
      await mongo.stop();
    }
  });

  test.skipIf(lacksMongo)(
    "MongoDB's TLS checks the URL's host, in a tool's process too",
    async () => {
      const read = (name: string) => readFileSync(join(root, name), "utf8");
      writeFiles(root, { "server.pem": read("server.key") + read("server.crt") });
      const mongod = await startMongod([
        "--tlsMode=preferTLS",
        `--tlsCertificateKeyFile=${join(root, "server.pem")}`,
        `--tlsCAFile=${join(root, "ca.crt")}`,
        "--tlsAllowConnectionsWithoutCertificates",
      ]);
      try {
        const byAddress = `${mongod.url}shop?tls=true&tlsCAFile=${join(root, "ca.crt")}`;
        const byName = byAddress.replace("127.0.0.1", "localhost");
        await apply(byName, "migrate-mongo", mongoFiles);
        expect(await rowsOf(through({}, byName), table("t", "shop"))).toHaveLength(1);
        const wrongName = through({}, `${byAddress}&serverSelectionTimeoutMS=1000`);
        expect((await failure(rowsOf(wrongName, table("t", "shop")))).code).toBe("tls_failed");
      } finally {
        await mongod.stop();
      }
    },
  );
});

describe("a password function", () => {
  const configured = async (config: string, files = {}) => {
    const cwd = createProject({ "studio.config.ts": config, ...files });
    symlinkSync(join(toolFolder("aws"), "node_modules"), join(cwd, "node_modules"));
    return (await loadProject({ cwd, env: {} })).databases[0];
  };

  async function expectAskedEachTime(url: string) {
    const { password, username, hostname, port } = new URL(url);
    const answers = [
      () => Promise.reject(new Error("No token")),
      () => "",
      () => "stale",
      () => password,
    ];
    const asked = [];
    const opened = open(changeUrl(url, { password: "" }), {
      password: (login) => answers[Math.min(asked.push(login), answers.length) - 1](),
    });
    const list = () => opened.catalog.listTables();
    expect((await failure(list())).why).toBe("No token");
    expect((await failure(list())).why).toContain("not empty");
    expect((await failure(list())).code).toBe("password_rejected");
    await list();
    await contact(opened);
    expect(asked.length).toBeGreaterThanOrEqual(5);
    expect(asked[0]).toEqual({ host: hostname, port: Number(port), user: username });
  }

  test("is asked for each connection to PostgreSQL", async () =>
    expectAskedEachTime(await (await createDatabase()).createRole()));

  test.skipIf(MYSQL.skip)("is asked for each connection to MySQL", async () =>
    expectAskedEachTime(await (await createMysqlDatabase(MYSQL)).createUser()),
  );

  test.each(["mongodb://localhost/a", "file:a.db"])("is refused for %s", async (url) => {
    const config = `export default { databases: { a: { url: "${url}", password: () => "x" } } }`;
    expect((await failure(configured(config))).message).toContain("password cannot be used");
  });

  test("signs a token in the documented example for AWS, without connecting", async () => {
    const doc = readFileSync(join(packageRoot, "docs/reaching-databases.md"), "utf8");
    const [, example] = /```ts\n(import \{ Signer[^`]+)```/.exec(doc);
    const credentials = 'credentials: { accessKeyId: "MADEUP", secretAccessKey: "made-up" }';
    const config = example.replace("region:", `${credentials}, region:`);
    expect(config).toContain("MADEUP");
    const folder = createProject();
    writeCertificates(folder);
    const { password } = await configured(config, {
      "global-bundle.pem": readFileSync(join(folder, "ca.crt")),
    });
    expect(await password({ host: "db.invalid", port: 5432, user: "studio" })).toMatch(
      /^db\.invalid:5432\/\?Action=connect&DBUser=studio&.*MADEUP.*X-Amz-Signature=/,
    );
  });
});
