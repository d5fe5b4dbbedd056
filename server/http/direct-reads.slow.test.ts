import { afterAll, beforeAll, expect, test } from "vitest";
import { type RunningStudio, startStudio } from "../../test/support/command";
import { createDatabase } from "../../test/support/database";

const TABLES = "/api/v1/databases/default/tables/public";
const MARKUP = '<script src="/_next/static/chunks/mine.js" async=""></script> $& </body></html>';
let studio: RunningStudio;

beforeAll(async () => {
  const witness = await createDatabase(`CREATE TABLE t (id int PRIMARY KEY, a text);
    INSERT INTO t VALUES (1, 'é'), (2, '${MARKUP}');
    CREATE TABLE "a/b %41?" AS TABLE t; CREATE TABLE ".." AS TABLE t; CREATE TABLE "x.rsc" AS TABLE t`);
  studio = await startStudio([witness.url]);
});
afterAll(() => studio.stop());

async function answerTo(path: string, method: string) {
  const response = await studio.fetch(TABLES + path, { method });
  const { status, headers } = response;
  const names = ["content-type", "cache-control", "studio-input-warning", "x-frame-options"];
  return { status, headers: names.map((name) => headers.get(name)), body: await response.json() };
}

// Next answers the POST.
test.each([
  ["/t/rows?limit=1&sort=-id&search=", 200],
  ["/t/count?exact=true", 200],
  ["/t/rows?colour=red&%C3%A9=1", 200],
  ["/t/rows?table=other", 200],
  [`/${encodeURIComponent("a/b %41?")}/rows`, 200],
  ["/..~/rows", 200],
  ["/x.rsc~/rows", 200],
  ["/t/rows?limt=1", 400],
  ["/t/rows?limit=1&limit=2", 400],
  ["/t/rows?limit=many", 400],
  ["/missing/rows", 404],
])("GET %s is answered as its route answers", async (path, status) => {
  const direct = await answerTo(path, "GET");
  expect(direct.status).toBe(status);
  expect(direct).toEqual(await answerTo(path, "POST"));
});

test("a table's page has its rows ahead of its scripts, and a value is left as it is", async () => {
  const html = await (await studio.fetch("/db/default/tables/public/t")).text();
  expect(html).toContain("&lt;script src=&quot;/_next/static/chunks/mine.js&quot;");
  expect(html).not.toMatch(/<script src=[^>]* async/);
  expect(html.indexOf("/chunks/webpack-")).toBeGreaterThan(html.lastIndexOf('role="gridcell"'));
});
