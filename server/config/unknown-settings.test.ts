import { expect, test } from "vitest";
import { failure, open } from "../../test/support/engine";
import { createProject, type Files } from "../../test/support/project";
import { MongoConnection } from "../databases/mongodb/connection/connection";
import { checksFor } from "../health/run-checks";
import { CHECK_NAMES } from "./check-names";
import { bareDatabase, loadProject } from "./project";

// Loading a project opens no connection.
const URL = "postgresql://u:hunter2@db.invalid/app";
const MONGO_URL = "mongodb://u:hunter2@db.invalid/app";

const dotEnv = (...lines: string[]): Files => ({
  ".env": [`DATABASE_URL=${URL}`, ...lines].join("\n"),
});
const withQuery = (query: string): Files => ({ ".env": `DATABASE_URL="${URL}?${query}"` });
const withMongoQuery = (query: string): Files => ({
  ".env": `MONGODB_URI="${MONGO_URL}?${query}"`,
});

async function warningsOf(files: Files) {
  const cwd = createProject(files);
  const { warnings = [], databases } = await loadProject({ cwd, env: { HOME: cwd } });
  const all = [...warnings, ...databases.flatMap((database) => database.warnings ?? [])];
  return all.map(({ message, why, fix }) => `${message} ${why} ${fix}`);
}

test.each<[string, Files]>([
  ['DATABASE_URL: The parameter "colour" is unknown', withQuery("colour=red")],
  ["If you meant connect_timeout", withQuery("conect_timeout=3")],
  ["options=-csearch_path", withQuery("search_path=app")],
  ["schema is given twice", withQuery("schema=a&schema=b")],
  ["client_encoding has no effect", withQuery("client_encoding=LATIN1")],
  ["tcp_user_timeout has no effect", withQuery("tcp_user_timeout=5000")],
  ["not shown, as it may be part of a password", withQuery("password=a&hunter2")],
  ['DIRECT_URL: The parameter "colour"', dotEnv(`DIRECT_URL=${URL}?colour=red`)],
  ["SHADOW_DATABASE_URL: ", dotEnv(`SHADOW_DATABASE_URL=${URL}?sslmod=require`)],
  ["It looks like PGSSLMODE", dotEnv("PGSSLMOD=require")],
  ["another address than the URL's host", dotEnv("PGHOSTADDR=192.0.2.1")],
  ["It looks like STUDIO_STATE_URL", dotEnv("STUDIO_STATE_ULR=x")],
  ["STUDIO_STATE_URL_FILE is unknown", dotEnv("STUDIO_STATE_URL_FILE=url.txt")],
  ["STUDIO_OIDC_ALLOWED_DOMAINS is unknown", dotEnv("STUDIO_OIDC_ALLOWED_DOMAINS=example.com")],
  ["It does not stop any write", dotEnv("READ_ONLY=true")],
  [".env:2 is not understood", dotEnv("set PGPASSWORD=hunter2")],
  [".env:2 sets DATABASE_URL again", dotEnv(`DATABASE_URL=${URL}2`)],
  ["studio.config.yaml is not read", { "studio.config.yaml": "" }],
  [
    "databases.a.readOnlyUrl is undefined",
    {
      "studio.config.js": `export default { databases: { a: { url: "${URL}", readOnlyUrl: undefined } } }`,
    },
  ],
  [
    'studio.config.json:2 sets "a" again',
    {
      "studio.config.json": `{ "databases": { "a": { "url": "${URL}", "readOnly": true },\n"a": { "url": "${URL}" } } }`,
    },
  ],
  [
    "If you meant unused-indexes",
    { "studio.config.json": '{ "health": { "ignore": ["tls", "unused-indexs"] } }' },
  ],
  ["promoteLongs has no effect", withMongoQuery("promoteLongs=true")],
  ["w=0 is raised to 1", withMongoQuery("w=0")],
])("a warning says: %s", async (text, files) => {
  const warnings = await warningsOf(files);
  expect(warnings).toEqual([expect.stringContaining(text)]);
  expect(warnings[0]).not.toContain("hunter2");
});

test.each<[string, Files]>([
  ["looks like sslmode", withQuery("sslmod=verify-full")],
  ["looks like sslmode", withQuery("sslMode=verify-full")],
  ["looks like channel_binding", withQuery("channelbinding=require")],
  ["looks like service", withQuery("servce=prod")],
  ["seems to be about TLS", withQuery("rejectUnauthorized=true")],
  ["leave the database writable", withQuery("readOnly=true")],
  ["inside the value of another", withQuery("schema=public?sslmode=require")],
  ["inside the value of another", withQuery("schema=public#sslmode=require")],
  ["more protection than its sslmode", withQuery("ssl=true&sslmode=disable")],
  ["The variable PGSSLMODE has a value", dotEnv("PGSSLMODE=yes")],
  ["does not read the variable STUDIO_READ_ONLY", dotEnv("STUDIO_READ_ONLY=1")],
  ["merge conflict", dotEnv("<<<<<<< HEAD", "A=1", "=======", "A=2", ">>>>>>> other")],
  ["exports nothing", { "studio.config.js": "const config = { databases: {} };" }],
  ["no tls=true", withMongoQuery("tlsCAFile=ca.pem")],
])("a refusal says: %s (%#)", async (text, files) => {
  const error = await failure(warningsOf(files));
  expect(`${error.message} ${error.why}`).toContain(text);
  expect(JSON.stringify(error)).not.toContain("hunter2");
});

test("an option that MongoDB's driver does not know is refused by name at the first use", async () => {
  const root = createProject();
  const url = `mongodb://${encodeURIComponent(root)}%2Fnone.sock/app?tlss=true`;
  const connection = new MongoConnection(bareDatabase("test", url, root));
  expect((await failure(connection.use(async () => undefined))).why).toContain('"tlss" is unknown');
});

test("what is meant for other programs gives no warning", async () => {
  expect(await warningsOf(withQuery("statement_cache_size=0&supa=base-pooler.x"))).toEqual([]);
  expect(
    await warningsOf(
      dotEnv("STUDIO_PORT=tcp://192.0.2.1:80", "PGDATA=data", 'KEY="a\nb c"', "BARE"),
    ),
  ).toEqual([]);
});

test("health.ignore knows the checks of every engine", async () => {
  const project = await loadProject({ cwd: createProject(), env: {} });
  const names = [URL, MONGO_URL, "mysql://me@127.0.0.1/app", "file:app.db"].flatMap((url) =>
    checksFor(project, open(url)).map(({ id }) => id),
  );
  const configured = open(URL, {
    replicaUrls: [URL.replace("db.", "standby.")],
    masked: ["public.t.a"],
  });
  names.push(...checksFor(project, configured).map(({ id }) => id));
  expect([...new Set(names)].sort()).toEqual(CHECK_NAMES);
});
