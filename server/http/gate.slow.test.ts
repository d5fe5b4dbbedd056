import { readdirSync, readFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type RunningStudio, startStudio, TOKEN } from "../../test/support/command";
import { createDatabase } from "../../test/support/database";
import { packageRoot } from "../../test/support/server";

let studio: RunningStudio;

beforeAll(async () => {
  studio = await startStudio([(await createDatabase("CREATE TABLE t (id int PRIMARY KEY)")).url]);
});
afterAll(() => studio.stop());

/** Not fetch, which tidies the path and will not set Host. */
function send(path, headers = {}, method = "GET"): Promise<{ status: number; headers }> {
  return new Promise((resolve, reject) => {
    const answer = (response) =>
      resolve({ status: response.destroy().statusCode, headers: response.headers });
    request(studio.origin, { path, method, headers }, answer).on("error", reject).end();
  });
}

const bearer = { Authorization: `Bearer ${TOKEN}` };

test("every page and route in the source needs the token, but the two probes", async () => {
  const paths = readdirSync(join(packageRoot, "app"), { recursive: true })
    .filter((file) => /(^|\/)(page\.tsx|route\.ts)$/.test(file))
    .map(
      (file) =>
        `/${file
          .replace(/\/?[^/]+$/, "")
          .replace("[database]", "default")
          .replace(/\[.*?\]/g, "t")}`,
    );
  expect(paths.length).toBeGreaterThan(20);
  for (const path of [
    ...paths,
    "/icon.svg",
    "/_next/static/a.js",
    "/healthz/../api/v1/databases",
    "/healthz/",
  ]) {
    const isProbe = path === "/healthz" || path === "/readiness";
    expect((await send(path)).status, path).toBe(isProbe ? 200 : 401);
    expect(
      (await send(`${path}?token=wrong`, { Authorization: "Bearer wrong" }, "POST")).status,
      path,
    ).toBe(401);
  }
});

test("every server action needs the token", async () => {
  const actions = Object.keys(
    JSON.parse(
      readFileSync(join(packageRoot, ".next/server/server-reference-manifest.json"), "utf8"),
    ).node,
  );
  expect(actions.length).toBeGreaterThan(5);
  for (const action of actions)
    for (const path of ["/", "/healthz"])
      expect((await send(path, { "Next-Action": action }, "POST")).status).toBe(401);
});

test("the token is traded for a cookie on any page, and leaves the address", async () => {
  const { status, headers } = await send(`/db/default/tables/public/t?sort=-id&token=${TOKEN}`);
  expect([status, headers.location]).toEqual([303, "/db/default/tables/public/t?sort=-id"]);
  expect(headers["set-cookie"][0]).toMatch(/HttpOnly; SameSite=Lax/);
  expect(
    (await send(headers.location, { Cookie: `other=1; ${headers["set-cookie"][0].split(";")[0]}` }))
      .status,
  ).toBe(200);
  expect((await send(`//elsewhere.example/?token=${TOKEN}`)).headers.location).toBe(
    "/elsewhere.example/",
  );
});

test.each([
  { Host: "rebound.example" },
  { Host: "localhost.rebound.example:80" },
  { Origin: "http://other.example" },
  { Origin: "http://127.0.0.1:1" },
  { Origin: "null" },
  { "Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "image" },
])("%j is refused even with the token", async (headers) => {
  for (const method of ["GET", "POST"])
    expect((await send("/api/v1/databases", { ...bearer, ...headers }, method)).status).toBe(403);
});

test("pages carry a strict policy, with a fresh nonce on every script", async () => {
  const [first, second] = await Promise.all([studio.fetch("/"), studio.fetch("/")]);
  const policy = first.headers.get("content-security-policy");
  const [, nonce] = /script-src 'nonce-([^']+)' 'strict-dynamic';/.exec(policy);
  expect(policy).toMatch(/default-src 'none'.*frame-ancestors 'none'/);
  expect(second.headers.get("content-security-policy")).not.toContain(nonce);
  const scripts = (await first.text()).match(/<script[^>]*>/g);
  expect(scripts.filter((script) => !script.includes(`nonce="${nonce}"`))).toEqual([]);
});

test("a malformed address is a clear refusal", async () => {
  expect((await send("/db/default/tables/%zz/t", bearer)).status).toBe(400);
});
