import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { runStudio, startStudio } from "./support/command";
import {
  actionRequest,
  bearer,
  createTeam,
  openEvents,
  outcomeIn,
  PASSWORD,
  type ServedTeam,
} from "./support/team";
import { startWebServer } from "./support/web";

let team: Awaited<ReturnType<typeof createTeam>>;
let studio: ServedTeam;
let admin: Record<string, string>;

beforeAll(async () => {
  team = await createTeam();
  studio = await team.serve();
  ({ admin } = await studio.people({}));
});
afterAll(() => studio?.stop());

const statusFor = async (headers) => (await studio.as(headers)("/databases")).status;
const signIn = (email: string, password = PASSWORD, headers = {}) =>
  studio.post("/login", { email, password }, headers);
const invite = async (email: string, role = "viewer") =>
  (await studio.as(admin)("/users", { email, role })).body.link;
const emails = async () => (await studio.as(admin)("/users")).body.users.map(({ email }) => email);

describe("coming in", () => {
  test.each(["/api/auth/sign-up/email", "/api/auth/request-password-reset", "/signup"])(
    "%s is not served",
    async (path) => {
      expect(
        (await studio.post(path, { email: "new@example.com", password: PASSWORD, name: "New" }))
          .status,
      ).toBe(401);
      expect(await emails()).not.toContain("new@example.com");
    },
  );

  test("the first admin's link is dead once there is an admin", async () => {
    await expect(studio.redeem(studio.firstLink(), "second@example.com")).rejects.toThrow(
      "no longer works",
    );
    expect(await emails()).not.toContain("second@example.com");
  });

  test("an unused first admin's link dies when the command adds one", async () => {
    const other = await createTeam();
    const fresh = await other.serve();
    try {
      await expect.poll(fresh.firstLink).toBeDefined();
      expect((await fetch(fresh.firstLink())).status).toBe(200);
      await other.run("user", "add", "boss@example.com", "--role", "admin");
      expect((await fetch(fresh.firstLink())).status).toBe(404);
    } finally {
      await fresh.stop();
    }
  });

  test("a link works once, also when used twice at once, and only for its owner", async () => {
    const link = await invite("once@example.com");
    const uses = await Promise.allSettled([
      studio.redeem(link, "other@example.com"),
      studio.redeem(link),
    ]);
    expect(uses.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
    expect((await fetch(link)).status).toBe(404);
    expect(await emails()).not.toContain("other@example.com");
  });

  test("a link outlives a short password, but not its day or a newer link", async () => {
    const link = await invite("late@example.com");
    expect(
      (await studio.post(`/welcome${new URL(link).search}`, { password: "short" })).status,
    ).toBe(400);
    expect((await fetch(link)).status).toBe(200);
    const newer = new URL((await team.run("user", "link", "late@example.com")).json.link);
    const statuses = () =>
      Promise.all(
        [link, `${studio.origin}/welcome${newer.search}`].map(
          async (url) => (await fetch(url)).status,
        ),
      );
    expect(await statuses()).toEqual([404, 200]);
    await team.state.rows("UPDATE studio_team.links SET expires_at = now()");
    expect(await statuses()).toEqual([404, 404]);
  });

  test("five wrong passwords stop the right one, whatever address is claimed, until the window has passed", async () => {
    await studio.redeem(await invite("guess@example.com"));
    const guesses = Array.from({ length: 5 }, (_, n) =>
      signIn("Guess@example.com", "wrong", { "X-Forwarded-For": `192.0.2.${n}` }),
    );
    expect((await Promise.all(guesses)).map(({ status }) => status)).toEqual(Array(5).fill(401));
    expect((await signIn("guess@example.com")).status).toBe(429);
    expect((await signIn("admin@example.com")).status).toBe(303);
    await team.state.rows(
      "UPDATE studio_team.sign_in_attempts SET at = at - interval '15 minutes'",
    );
    expect((await signIn("guess@example.com")).status).toBe(303);
  });

  test.each([
    ["/db/staging?x=1", "/db/staging?x=1"],
    ["https://example.com/", "/"],
    ["//example.com", "/"],
    ["/\\example.com", "/"],
    ["/.//example.com", "/example.com"],
    ["blob:http://studio/x", "/"],
    ["javascript:alert(1)", "/"],
  ])("next=%s leads to %s", async (next, path) => {
    const page = await (
      await fetch(`${studio.origin}/login?next=${encodeURIComponent(next)}`)
    ).text();
    expect(decodeURIComponent(/action="\/login\?next=(.*?)"/.exec(page)[1])).toBe(path);
  });
});

describe("losing access", () => {
  test("a lowered role and a removal hold at once, and cut an open stream", async () => {
    const login = await studio.redeem(await invite("gone@example.com", "editor"));
    const stream = await openEvents(studio.origin, login);
    const bystander = await openEvents(studio.origin, admin);
    const write = async () =>
      (await studio.as(login)("/databases/staging/query", { sql: "DO $$ BEGIN END $$" })).status;
    expect(await write()).toBe(200);
    await studio.as(admin)("/users/gone@example.com", { role: "viewer" }, "PUT");
    expect(await write()).toBe(403);
    await expect.poll(() => stream.isOpen).toBe(false);

    const again = await openEvents(studio.origin, login);
    expect(again.status).toBe(200);
    await studio.as(admin)("/users/gone@example.com", undefined, "DELETE");
    expect(await statusFor(login)).toBe(401);
    await expect.poll(() => again.isOpen).toBe(false);
    expect((await signIn("gone@example.com")).status).toBe(401);
    expect(bystander.isOpen).toBe(true);
    bystander.close();

    await invite("gone@example.com");
    expect(await statusFor(login)).toBe(401);
  });

  test("signing out ends the login on the server", async () => {
    const login = await studio.redeem(await invite("out@example.com"));
    await studio.post("/logout", {}, login);
    expect(await statusFor(login)).toBe(401);
  });

  test("the last admin is neither lowered nor removed", async () => {
    for (const [body, method] of [
      [{ role: "editor" }, "PUT"],
      [undefined, "DELETE"],
    ])
      expect(
        (await studio.as(admin)("/users/admin@example.com", body, method)).body.error.message,
      ).toBe("This is the last admin.");
  });

  test("a token is stored hashed, and expires", async () => {
    const { token } = (
      await studio.as(admin)("/tokens", { name: "brief", role: "viewer", expiresInDays: 1 })
    ).body;
    expect(await statusFor(bearer(token))).toBe(200);
    const stored =
      "SELECT hash = encode(sha256($1::text::bytea), 'hex'), strpos(t::text, $1) FROM studio_team.tokens t";
    expect(await team.state.rows(`${stored} WHERE name = 'brief'`, [token])).toEqual([["t", "0"]]);
    await team.state.rows(
      "UPDATE studio_team.tokens SET expires_at = expires_at - interval '25 hours'",
    );
    expect(await statusFor(bearer(token))).toBe(401);
  });
});

describe("the commands", () => {
  test("studio user adds, changes, lists and removes", async () => {
    const added = await team.run("user", "add", "Cli@Example.com", "--role", "editor");
    const login = await studio.redeem(added.json.link);
    await team.run("user", "set", "cli@example.com", "--role", "viewer", "--on", "staging=admin");
    expect(
      (await team.run("user", "list")).json.users.find(({ email }) => email === "cli@example.com"),
    ).toMatchObject({
      role: "viewer",
      databaseRoles: { staging: "admin" },
      signsInWith: "password",
    });
    expect((await team.run("user", "remove", "cli@example.com")).code).toBe(0);
    expect(await statusFor(login)).toBe(401);
  });

  test("studio token creates and revokes, and refuses a misspelt database", async () => {
    const created = await team.run("token", "create", "ci", "--role", "editor");
    const misspelt = await team.run(
      "token",
      "create",
      "typo",
      "--role",
      "admin",
      "--on",
      "prod=viewer",
    );
    expect([misspelt.code, misspelt.json.error.code]).toEqual([1, "not_found"]);
    expect(await statusFor(bearer(created.json.token))).toBe(200);
    await team.run("token", "revoke", "ci");
    expect(await statusFor(bearer(created.json.token))).toBe(401);
  });

  test.concurrent.each([
    ["", "STUDIO_SECRET is not set."],
    ["Zq3vN8xLr5Tb1Yk7", "STUDIO_SECRET is too weak."],
    ["0123456789ab".repeat(4), "STUDIO_SECRET is too weak."],
  ])("studio serve stops on the secret %j", async (secret, message) => {
    const env = { ...team.env, STUDIO_SECRET: secret };
    const { code, json } = await runStudio(["serve", "--port", "0", "--json"], {
      cwd: team.cwd,
      env,
    });
    expect([code, json.error.message]).toEqual([1, message]);
  });
});

test("it works behind a TLS proxy", async () => {
  const subject = "-subj /CN=proxy -addext subjectAltName=IP:127.0.0.1";
  execFileSync(
    "openssl",
    `req -x509 -newkey rsa:2048 -nodes -days 2 ${subject} -keyout p.key -out p.crt`.split(" "),
    {
      cwd: team.cwd,
      stdio: "ignore",
    },
  );
  const [key, cert] = ["p.key", "p.crt"].map((file) => readFileSync(join(team.cwd, file)));
  let behind: { listening: string; stop(): Promise<unknown> };
  // As nginx does by default, it sends its own Host, and adds the client's address to the chain.
  const proxy = https.createServer({ key, cert }, (request, response) => {
    const { host: _, "x-forwarded-for": claimed, ...rest } = request.headers;
    const headers = {
      ...rest,
      "x-forwarded-for": [claimed, "203.0.113.7"].filter(Boolean).join(", "),
    };
    request.pipe(
      http.request(behind.listening + request.url, { method: request.method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      ),
    );
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  const origin = `https://127.0.0.1:${proxy.address().port}`;
  async function send(path: string, { body, ...options }) {
    const [response] = await once(
      https.request(origin + path, { ...options, ca: cert }).end(body),
      "response",
    );
    return { status: response.statusCode, headers: response.headers, text: await text(response) };
  }
  const placeholder = await startWebServer();
  const { port } = new URL(placeholder.url);
  placeholder.close();
  const env = { ...team.env, STUDIO_PUBLIC_URL: origin };
  behind = {
    ...(await startStudio(["serve", "--port", port], { cwd: team.cwd, env, bare: true })),
    listening: `http://127.0.0.1:${port}`,
  };
  try {
    const body = String(new URLSearchParams({ email: "admin@example.com", password: PASSWORD }));
    const logIn = (from: string) =>
      send("/login?next=/team", {
        method: "POST",
        body,
        headers: { Origin: from, "X-Forwarded-For": "192.0.2.1" },
      });
    expect((await logIn("https://elsewhere.example")).status).toBe(403);
    expect((await logIn(origin.replace("https", "http"))).status).toBe(403);
    const { headers } = await logIn(origin);
    expect(headers.location).toBe("/team");
    const [cookie, ...attributes] = headers["set-cookie"][0].split("; ");
    expect(cookie).toMatch(/^__Secure-studio\./);
    expect(attributes).toEqual(expect.arrayContaining(["Secure", "HttpOnly", "SameSite=Lax"]));

    const add = async (from: string) => {
      const input = { email: "proxied@example.com", role: "viewer" };
      return outcomeIn(
        (await send("/team", actionRequest("addPersonAction", input, { cookie, Origin: from })))
          .text,
      );
    };
    expect((await add("https://elsewhere.example")).error.code).toBe("forbidden");
    expect((await add(origin)).value.link.split("?")[0]).toBe(`${origin}/welcome`);
    const { entries } = (await studio.as(admin)("/audit?action=auth.sign-in&limit=1")).body;
    expect(entries[0].details).toEqual({ method: "password", address: "203.0.113.7" });
  } finally {
    proxy.closeAllConnections();
    proxy.close();
    await behind.stop();
  }
});
