// Calls every route, page and action that the app has, so that a new one is covered without a word
// here. access.test.ts checks who is let in; this checks what they are told.

import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { connect } from "./support/database";
import { SECRET } from "./support/masking";
import { entriesIn, maskedSchema } from "./support/masking-sql";
import { packageRoot } from "./support/server";
import { actionIds, actionRequest, createTeam, openEvents, type ServedTeam } from "./support/team";

const OUTSIDERS = ["viewer", "editor", "lowered"];
const DATABASES = ["staging", "production"];

/** Each route that takes a body is sent all of these. It refuses those that are not its own. */
const BODIES = [
  {},
  { sql: "SELECT * FROM people" },
  { keys: [{ id: "1" }] },
  { changes: [{ op: "update", key: { id: "1" }, values: { name: "x" } }] },
  {
    changes: [
      { op: "update", key: { id: "1" }, values: { name: "A" }, expected: { ssn: "guess" } },
    ],
  },
];

function entriesInApp() {
  const app = join(packageRoot, "app");
  return readdirSync(app, { recursive: true, encoding: "utf8" }).flatMap((file) => {
    const path = dirname(`/${file.replaceAll("\\", "/")}`);
    if (/(^|[\\/])page\.\w+$/.test(file)) return [["GET", path]];
    if (!/(^|[\\/])route\.\w+$/.test(file) || path.endsWith("/events")) return [];
    const methods = readFileSync(join(app, file), "utf8").match(/\b(GET|POST|PUT|PATCH|DELETE)\b/g);
    return [...new Set(methods)].map((method) => [method, path]);
  });
}

let team: Awaited<ReturnType<typeof createTeam>>;
let studio: ServedTeam;
let logins: Record<string, Record<string, string>>;
let holders: Awaited<ReturnType<typeof connect>>[] = [];
let streams: Awaited<ReturnType<typeof openEvents>>[] = [];
let job: string;

/** Puts the secret wherever the studio keeps or watches things. */
beforeAll(async () => {
  team = await createTeam(maskedSchema(), {
    files: { "migrations/1_unique.sql": "ALTER TABLE seats ADD UNIQUE (code);" },
    database: { masked: entriesIn("public"), auditReads: true },
  });
  studio = await team.serve();
  logins = await studio.people({
    viewer: "viewer",
    editor: "editor",
    lowered: { role: "admin", databaseRoles: { staging: "editor", production: "viewer" } },
  });
  streams = await Promise.all(
    ["admin", ...OUTSIDERS].map((who) => openEvents(studio.origin, logins[who], "staging")),
  );
  const admin = studio.as(logins.admin);
  const edit = { op: "update", key: { id: "3" }, values: { ssn: `${SECRET}-new` } };
  await admin("/databases/staging/tables/public/people/changes", { changes: [edit] });
  await admin("/databases/staging/query", { sql: `SELECT '${SECRET}'` });
  await admin("/databases/production/requests", { title: "One code a seat" });
  ({ id: job } = (
    await admin("/databases/staging/migrations/apply", { rehearse: false, allow: ["all"] })
  ).body);
  await admin(`/jobs/${job}?wait=true`);
  holders = await Promise.all(DATABASES.map((name) => connect(team[name].url)));
  for (const holder of holders) await holder.query(`BEGIN; SELECT '${SECRET}'`);
}, 120_000);

afterAll(async () => {
  for (const stream of streams) stream.close();
  await Promise.all(holders.map((holder) => holder.end()));
  await studio?.stop();
});

function pathsFor(pattern: string) {
  const choices = {
    // Only the protected one has requests, and only the other has a job and takes writes.
    database: [pattern.includes("requests") ? "production" : "staging"],
    schema: ["public"],
    table: ["people", "nested"],
    id: ["1"],
    job: [job],
    mode: ["update"],
  };
  let paths = [pattern];
  for (const [, name] of pattern.matchAll(/\[(.*?)\]/g))
    paths = paths.flatMap((path) =>
      (choices[name] ?? ["x"]).map((value) => path.replace(`[${name}]`, value)),
    );
  return paths;
}

/** The text of an answer, with that of the file if it prepared one. */
async function answerTo(who: string, path: string, request: RequestInit = {}) {
  const headers = { ...logins[who], ...request.headers };
  const text = await (
    await fetch(studio.origin + path, { ...request, headers, redirect: "manual" })
  ).text();
  const id = path.endsWith("/export") && request.body && /"id":"(.*?)"/.exec(text)?.[1];
  return id ? text + (await answerTo(who, `/api/v1/transfers/${id}/file`)) : text;
}

async function answersTo(who: string, method: string, pattern: string) {
  const answers = [];
  for (const path of pathsFor(pattern))
    for (const body of method === "POST" ? BODIES : [undefined])
      answers.push(await answerTo(who, path, { method, body: body && JSON.stringify(body) }));
  return answers.join("\n");
}

const DB = "/api/v1/databases/[database]";

test.each([
  ["GET", "/db/[database]/tables/[schema]/[table]"],
  ["GET", `${DB}/tables/[schema]/[table]/rows`],
  ["POST", `${DB}/tables/[schema]/[table]/rows/lookup`],
  ["POST", `${DB}/tables/[schema]/[table]/export`],
  ["POST", `${DB}/tables/[schema]/[table]/changes`],
  ["POST", `${DB}/query`],
  ["GET", `${DB}/sessions`],
  ["GET", `${DB}/migrations/review`],
  ["GET", "/api/v1/jobs/[job]"],
  ["GET", "/api/v1/audit"],
])("the same call of %s %s does show an admin the secret", async (method, pattern) => {
  // A page holds its rows only when a browser loads it.
  logins.admin = { ...logins.admin, Accept: "text/html,*/*" };
  await expect
    .poll(() => answersTo("admin", method, pattern), { timeout: 20_000 })
    .toContain(SECRET);
});

test.each(entriesInApp())("%s %s shows it to nobody else", async (method, pattern) => {
  const answers = await Promise.all(OUTSIDERS.map((who) => answersTo(who, method, pattern)));
  for (const [at, text] of answers.entries()) expect(text, OUTSIDERS[at]).not.toContain(SECRET);
});

test.each(Object.keys(actionIds()))("the action %s shows it to nobody else", async (name) => {
  const place = { database: "staging", schema: "public", table: "people" };
  for (const input of [
    { database: "production", id: 1, job, text: "A remark" },
    { ...place, ...BODIES[3] },
  ])
    for (const who of OUTSIDERS)
      expect(
        await answerTo(who, "/connect", actionRequest(name, input, logins[who])),
        who,
      ).not.toContain(SECRET);
});

test("nor does the stream of events", async () => {
  await expect
    .poll(() => streams.every(({ text }) => text.includes("migration_failed")))
    .toBe(true);
  expect(streams.map(({ text }) => text.includes(SECRET))).toEqual([true, false, false, false]);
});
