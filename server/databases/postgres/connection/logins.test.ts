import { afterAll, beforeAll, expect, test } from "vitest";
import { failure, open } from "../../../../test/support/engine";
import { LIBPQ_CASES, PRISMA_CASES } from "../../../../test/support/login-cases";
import { startLoginServers } from "../../../../test/support/login-servers";

let servers: Awaited<ReturnType<typeof startLoginServers>>;

beforeAll(async () => {
  servers = await startLoginServers();
}, 60_000);

afterAll(() => servers?.stop());

test.for([...LIBPQ_CASES, ...PRISMA_CASES])("%s gives %j", async ([url, expected, env]) => {
  const opening = servers.logIn(url, env);
  if (typeof expected === "string") expect((await failure(opening)).code).toBe(expected);
  else expect(await opening).toMatchObject(expected);
});

test.skipIf(process.env.TEST_POSTGRES_BIN)("sslnegotiation=direct connects", async () => {
  const session = await servers.logIn(
    "app:pw@PRIMARY/postgres?sslmode=require&sslnegotiation=direct",
  );
  expect(session.transport).toBe("TLSv1.3");
});

test.skipIf(process.platform === "win32")(
  "a key that other users can read is used, with a warning",
  async () => {
    const session = await servers.logIn(
      "certified@PRIMARY/postgres?sslcert=client.crt&sslkey=shared.key",
    );
    expect(session).toMatchObject({
      user: "certified",
      warnings: [expect.stringContaining("shared.key")],
    });
  },
);

test("when no host will do, the error says what each one was", async () => {
  const { why } = await failure(
    servers.logIn("app:pw@DOWN,STANDBY/postgres?target_session_attrs=primary"),
  );
  expect(why).toMatch(/was refused.*\n.*It is a standby/);
});

test("a database's pools follow the service and the list of hosts", async () => {
  const url = servers.fill("postgresql://DOWN,PRIMARY?service=prod");
  const database = open(url, {
    root: servers.root,
    env: servers.environment({ PGSERVICEFILE: "services.conf" }),
  });
  expect(await database.activity.readServer()).toBeDefined();
  expect(database.address).toMatch(/\/other$/);
});
