import fc from "fast-check";
import { expect, test } from "vitest";
import { failure } from "../../../../test/support/engine";
import { resolveEndpoint } from "./endpoint";

const resolve = (url, env = {}) => resolveEndpoint(url, "/", env);

test.each([
  [
    "postgres://u:p@db:6000/app",
    { user: "u", password: "p", host: "db", port: 6000, database: "app" },
  ],
  [
    "postgresql://u@[::1]/my%20app",
    { host: "::1", port: 5432, database: "my app", password: undefined },
  ],
  [
    "postgresql:///app?host=/run/pg&user=me@corp",
    { host: "/run/pg", user: "me@corp", transports: [false] },
  ],
  ["postgresql://u:p@%2Frun%2Fpg/app", { host: "/run/pg" }],
  [
    "postgresql://u:p@db/app?options=-c%20a%3Db&application_name=a@b",
    { host: "db", options: "-c a=b", applicationName: "a@b" },
  ],
  [
    "postgresql://u@db/app?schema=app&connection_limit=5&pool_timeout=2&pgbouncer=true",
    { schema: "app", pooled: true, pool: { max: 5, acquireTimeoutMs: 2000 } },
  ],
])("%s", (url, expected) => {
  expect(resolve(url)).toMatchObject(expected);
});

test("PG* variables fill in what the URL leaves out", () => {
  const env = {
    PGHOST: "env",
    PGPORT: "7",
    PGUSER: "eu",
    PGPASSWORD: "ep",
    PGDATABASE: "ed",
    PGSSLMODE: "disable",
  };
  expect(resolve("postgresql://", env)).toMatchObject({
    host: "env",
    port: 7,
    user: "eu",
    password: "ep",
    database: "ed",
    transports: [false],
  });
  expect(resolve("postgresql://u@db/app", env)).toMatchObject({
    host: "db",
    port: 7,
    user: "u",
    password: "ep",
    database: "app",
  });
});

test("a password works encoded, and unencoded too", () => {
  const password = fc
    .array(fc.constantFrom("%ya", "@", "#", "/", "?", ":", "&", "=", "z", " ", "é"), {
      minLength: 1,
    })
    .map((parts) => parts.join(""));
  fc.assert(
    fc.property(password, fc.boolean(), (text, encoded) => {
      const url = `postgresql://u:${encoded ? encodeURIComponent(text) : text}@db:1/app?sslmode=disable`;
      expect(resolve(url)).toMatchObject({
        user: "u",
        password: text,
        host: "db",
        port: 1,
        database: "app",
      });
    }),
    { seed: 5 },
  );
});

test.each([
  "postgresql://user:hunter2/app",
  "postgresql://user:hunter2@db:99999/app",
  "postgresql://user:hunter2@a,b/app?port=1,2,3",
  "postgresql://user:hunter2@db/app?sslmode=hunter2",
  "postgresql://user:hunter2@db/app?sslmode=verify-full&sslrootcert=missing.pem",
  "postgresql://user:hunter2@db/app?connection_limit=many",
])("%s is refused without being quoted", async (url) => {
  const error = await failure(() => resolve(url));
  expect(error.code).toBe("invalid_url");
  expect(JSON.stringify(error)).not.toContain("hunter2");
});
