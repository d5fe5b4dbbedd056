import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, readFileSync } from "node:fs";
import { type IncomingMessage, request as plainRequest } from "node:http";
import { request } from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { freePort } from "../server/embedded/embedded-server";
import { writeCertificates } from "./support/certificates";
import { guideBlocks } from "./support/deploy-guide";
import { findOnPath } from "./support/executables";
import { openApplication } from "./support/monitoring";
import { createProject, writeFiles } from "./support/project";
import { actionRequest, bearer, createTeam, outcomeIn, PASSWORD } from "./support/team";

const lacksNginx = !findOnPath("nginx") && !process.env.CI;
if (lacksNginx)
  console.warn("nginx is not installed, so the deployment guide's block is not tested.");

/** Another loopback address, so that the client can be told from the proxy. */
const CLIENT = process.platform === "linux" ? "127.0.0.2" : "127.0.0.1";

/** The guide's block, with only its addresses and paths changed. */
function configFor(folder: string, ports: Record<"plain" | "tls", number>, upstream: string) {
  const block = guideBlocks("nginx")[0]
    .replace(/^ *listen 80/m, `listen 127.0.0.1:${ports.plain}`)
    .replace(/^ *listen 443/m, `listen 127.0.0.1:${ports.tls}`)
    .replaceAll("studio.example.com", "localhost")
    .replace("http://127.0.0.1:5555", upstream)
    .replace("/etc/ssl/studio/fullchain.pem", join(folder, "server.crt"))
    .replace("/etc/ssl/studio/privkey.pem", join(folder, "server.key"))
    .replaceAll("/var/log/nginx", folder);
  expect(block, "It must listen on loopback alone").not.toMatch(/^ *listen (?!127\.0\.0\.1:)/m);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    .map((kind) => `${kind}_temp_path ${folder}/${kind};`)
    .join("\n");
  return `daemon off; master_process off; pid ${folder}/pid; error_log ${folder}/error.log warn;
events {}
http { access_log off; ${temporary}\n${block} }`;
}

describe.skipIf(lacksNginx)("behind the nginx block of the deployment guide", () => {
  const ports = { plain: 0, tls: 0 };
  const stops = [];
  let folder: string;
  let origin: string;
  let team: Awaited<ReturnType<typeof createTeam>>;
  let admin: { cookie: string };

  function send(path: string, { method = "GET", headers = {}, body = undefined } = {}) {
    const ca = readFileSync(join(folder, "ca.crt"));
    const options = { method, headers, ca, family: 4, localAddress: CLIENT, agent: false };
    return new Promise<IncomingMessage>((resolve, reject) =>
      request(origin + path, options, resolve)
        .on("error", reject)
        .end(body),
    );
  }

  async function api(path: string, body?: object, headers: object = { ...admin, origin }) {
    const init = body ? { method: "POST", body: JSON.stringify(body) } : {};
    const answer = await send(path, {
      headers: { "content-type": "application/json", ...headers },
      ...init,
    });
    return { status: answer.statusCode, body: JSON.parse((await text(answer)) || "null") };
  }

  const submit = (path: string, headers = {}) =>
    send(path, {
      method: "POST",
      headers: { origin, "content-type": "application/x-www-form-urlencoded", ...headers },
      body: String(new URLSearchParams({ email: "admin@example.com", password: PASSWORD })),
    });

  const logOf = (name: string) => readFileSync(join(folder, name), "utf8");

  beforeAll(async () => {
    folder = createProject({});
    chmodSync(folder, 0o755);
    writeCertificates(folder);
    ports.plain = await freePort();
    ports.tls = await freePort();
    origin = `https://localhost:${ports.tls}`;
    team = await createTeam("CREATE TABLE t (id int PRIMARY KEY, note text)", {
      env: { STUDIO_PUBLIC_URL: origin },
    });
    const studio = await team.serve();
    stops.push(() => studio.stop());
    writeFiles(folder, { "nginx.conf": configFor(folder, ports, studio.origin) });
    const flags = ["-p", folder, "-e", "error.log", "-c", join(folder, "nginx.conf")];
    const nginx = spawn(findOnPath("nginx"), flags, { stdio: "inherit" });
    stops.unshift(() => nginx.kill() && once(nginx, "exit"));
    await vi.waitFor(async () => text(await send("/healthz")), { timeout: 20_000 });

    const welcome = await submit(`/welcome${new URL(studio.firstLink()).search}`);
    admin = { cookie: welcome.headers["set-cookie"].map((one) => one.split(";")[0]).join("; ") };
  });

  afterAll(async () => {
    for (const stop of stops) await stop();
  });

  test("plain HTTP leads to HTTPS, where a sign-in is recorded with the client's true address", async () => {
    const [plain] = await once(
      plainRequest({ host: "127.0.0.1", port: ports.plain, path: "/db?a=1" }).end(),
      "response",
    );
    expect([plain.resume().statusCode, plain.headers.location]).toEqual([
      308,
      "https://localhost/db?a=1",
    ]);

    const signedIn = await submit("/login", { "x-forwarded-for": "203.0.113.9" });
    expect(signedIn.statusCode).toBe(303);
    expect(signedIn.headers["set-cookie"].join()).toMatch(/Secure/);
    const { entries } = (await api("/api/v1/audit?action=auth.sign-in")).body;
    expect(entries[0].details).toEqual({ method: "password", address: CLIENT });
    expect(logOf("studio.log")).toContain("/welcome");
    expect(logOf("studio.log")).not.toContain("link=");
  });

  test("a page opens, also with a long filter in its address, and a server action runs", async () => {
    const page = await send(`/db/staging/tables/public/t?search=${"x".repeat(60_000)}`, {
      headers: admin,
    });
    expect([page.statusCode, await text(page)]).toEqual([200, expect.stringContaining("</html>")]);
    const query = { name: "Daily", sql: "SELECT 1" };
    const answer = await send(
      "/connect",
      actionRequest("saveQueryAction", query, { ...admin, origin }),
    );
    expect(outcomeIn(await text(answer)).value.query).toMatchObject(query);
  });

  test("each event arrives as it is sent", async () => {
    const stream = await send("/api/v1/events", { headers: admin });
    // The opening is far too small to fill a buffer, and so would be held back until more came.
    const [first] = await once(stream, "data");
    expect(String(first)).toMatch(/^retry: 1000/);
    expect(first.length).toBeLessThan(4096);
    let later = "";
    stream.on("data", (chunk) => {
      later += chunk;
    });
    await expect.poll(() => later).toContain('"type":"samples"');
    stream.destroy();
  });

  test("an upload past the limit of other requests goes through, and is not spooled to disk", async () => {
    const body = `id,note\n${`1,${"x".repeat(1021)}\n`.repeat(40 * 1024)}`;
    const headers = { ...admin, origin };
    const answer = await send("/api/v1/uploads?name=big.csv", { method: "POST", headers, body });
    const { upload } = JSON.parse(await text(answer));
    const preview = await api("/api/v1/databases/staging/tables/public/t/import/preview", {
      upload,
    });
    expect(preview.body.rows[0].cells[0]).toBe("1");
    expect(logOf("error.log")).not.toContain("temporary file");
  });

  async function download(sql: string) {
    const { id } = (await api("/api/v1/databases/staging/query/export", { sql })).body;
    return send(`/api/v1/transfers/${id}/file`, { headers: admin });
  }

  test("an export streams, stops with its reader, and never looks whole after a failure", async () => {
    const endless = await download("SELECT generate_series(1, 2000000000)");
    await once(endless, "data");
    expect(await team.staging.running("COPY")).toBe(1);
    endless.destroy();
    await expect.poll(() => team.staging.running("COPY")).toBe(0);

    const failing = await download("SELECT n, 1 / (200000 - n) FROM generate_series(1, 200000) n");
    expect(failing.statusCode).toBe(200);
    await expect(text(failing)).rejects.toThrow("aborted");
  });

  test("applications push with the ingest token, in our format and by OTLP", async () => {
    const { token } = (await api("/api/v1/databases/staging/ingest-setup")).body;
    const report = openApplication(team.staging.url, 3, { studio: false }).$metrics.report();
    const push = (secret: string) =>
      api("/api/v1/ingest", { ...report, database: "staging" }, bearer(secret));
    expect((await push("wrong")).status).toBe(401);
    expect((await push(token)).status).toBeLessThan(300);
    await expect
      .poll(async () => (await api("/api/v1/databases/staging/monitor")).body.instances)
      .toMatchObject([{ application: "shop", max: 3 }]);

    const otlp = (secret: string) => api("/v1/metrics", { resourceMetrics: [] }, bearer(secret));
    expect((await otlp("wrong")).status).toBe(401);
    expect((await otlp(token)).status).toBe(200);
  });
});
