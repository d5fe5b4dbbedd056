import { afterAll, beforeAll, expect, test } from "vitest";
import { type RunningStudio, startStudio } from "./support/command";
import { createDatabase, type TestDatabase } from "./support/database";

let studio: RunningStudio;
let witness: TestDatabase;

const at = (table) => `/databases/default/tables/public/${encodeURIComponent(table)}`;
const get = (path, init?) => studio.fetch(`/api/v1${path}`, init);
const prepare = async (sql) =>
  (await studio.api("/databases/default/query/export", { sql })).body.id;
const outcome = async (id) => (await studio.api(`/transfers/${id}?wait=true`)).body;

beforeAll(async () => {
  witness = await createDatabase(
    `CREATE TABLE t (id int8 PRIMARY KEY, name text); CREATE TABLE "Zoë's" AS SELECT 1 AS a`,
  );
  studio = await startStudio([witness.url]);
});

afterAll(() => studio.stop());

test("a file is uploaded, previewed, imported once, and downloaded again", async () => {
  const file = `id,name\n${Array.from({ length: 120_000 }, (_, n) => `${n},${"é".repeat(50)}\n`).join("")}`;
  const { upload } = await (
    await get("/uploads?name=people.csv", { method: "POST", body: file })
  ).json();
  const { body: preview } = await studio.api(`${at("t")}/import/preview`, { upload });
  expect([preview.problem, preview.rows[1]]).toEqual([
    null,
    { line: 3, cells: ["1", "é".repeat(50)] },
  ]);
  const started = await studio.api(`${at("t")}/import`, { upload });
  expect(started.status).toBe(202);
  expect(await outcome(started.body.id)).toMatchObject({
    phase: "done",
    result: { inserted: 120_000 },
  });
  expect((await studio.api(`${at("t")}/import/preview`, { upload })).status).toBe(404);
  expect((await (await get(`${at("t")}/export?sort=id`)).text()) === file).toBe(true);
});

test("a request cannot name a file of the server", async () => {
  const upload = { path: import.meta.filename, name: "f" };
  expect((await studio.api(`${at("t")}/import/preview`, { upload })).status).toBe(400);
});

test("a download has its name and type, also when it is empty", async () => {
  const response = await get(`${at("Zoë's")}/export?format=ndjson&search=nothing`);
  expect(response.headers.get("content-type")).toBe("application/x-ndjson");
  expect(response.headers.get("content-disposition")).toBe(
    `attachment; filename="Zo__s.ndjson"; filename*=UTF-8''Zo%C3%AB%27s.ndjson`,
  );
  expect(await response.text()).toBe("");
});

test("an early failure is an ordinary error, and a late one breaks the download", async () => {
  expect((await studio.api(`${at("missing")}/export`)).status).toBe(404);
  const id = await prepare("SELECT n, 1 / (500000 - n) FROM generate_series(1, 500000) n");
  const response = await get(`/transfers/${id}/file`);
  expect(response.status).toBe(200);
  await expect(response.text()).rejects.toThrow("terminated");
  expect(await outcome(id)).toMatchObject({
    phase: "failed",
    error: { message: expect.stringContaining("division by zero") },
  });
});

test.each(["is cancelled", "loses its reader"])(
  "a download that %s stops on the server",
  async (how) => {
    const id = await prepare("SELECT generate_series(1, 2000000000)");
    const controller = new AbortController();
    const response = await get(`/transfers/${id}/file`, { signal: controller.signal });
    if (how === "is cancelled") await get(`/transfers/${id}`, { method: "DELETE" });
    else controller.abort();
    await expect(response.text()).rejects.toThrow();
    expect((await outcome(id)).phase).toBe("cancelled");
    await expect.poll(() => witness.running("COPY")).toBe(0);
    expect(studio.output.stderr).not.toMatch(/error/i);
  },
);
