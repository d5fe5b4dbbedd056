import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startStudio } from "./support/command";
import { runStudioHere } from "./support/command-here";
import { changeUrl, createDatabase, query, uniqueName } from "./support/database";
import { createProject } from "./support/project";
import { packageRoot } from "./support/server";
import { bearer, SECRET } from "./support/team";

test("the roles of the deployment guide can run the studio, and no more", async () => {
  // Roles are server-wide, so they get names of this run's own.
  const prefix = uniqueName("guide");
  const named = (text: string) =>
    text.replace(/\b(studio_(state|editor|reader)|shop_owner)\b/g, `${prefix}_$1`);
  const guide = named(readFileSync(join(packageRoot, "docs/deploy.md"), "utf8"));
  const shop = await createDatabase();
  await shop.rows(
    named(
      `CREATE ROLE shop_owner LOGIN PASSWORD 'choose-one'; ALTER DATABASE ${shop.name} OWNER TO shop_owner`,
    ),
  );
  for (const [, sql] of guide.matchAll(/```sql\n(.*?)```/gs))
    for (const statement of sql.split(";\n").filter(Boolean)) await shop.rows(statement);

  const urlOf = (role: string, pathname = shop.name) =>
    changeUrl(shop.url, {
      username: named(role),
      password: "choose-one",
      pathname: named(pathname),
    });
  const [url, directUrl, readOnlyUrl] = ["studio_editor", "shop_owner", "studio_reader"].map(
    (role) => urlOf(role),
  );
  const options = {
    cwd: createProject({
      "studio.config.json": JSON.stringify({
        databases: { shop: { url, directUrl, readOnlyUrl } },
      }),
      "migrations/1_init.sql": "CREATE TABLE t (id serial PRIMARY KEY, a text)",
    }),
    env: { STUDIO_SECRET: SECRET, STUDIO_STATE_URL: urlOf("studio_state", "studio_state") },
  };
  const run = async (...args: string[]) => (await runStudioHere([...args, "--json"], options)).json;
  expect(await run("migration", "apply")).toMatchObject({ applied: ["1_init"] });
  await query(url, "INSERT INTO t (a) VALUES ('edited')");
  expect(await query(readOnlyUrl, "SELECT a FROM t")).toEqual([["edited"]]);

  const { token } = await run("token", "create", "ci", "--role", "admin");
  const studio = await startStudio(["serve"], options);
  onTestFinished(async () => void (await studio.stop()));
  for (const path of [
    "tables/public/t/rows",
    "migrations",
    "migrations/plan",
    "sessions",
    "health",
  ]) {
    const response = await studio.fetch(`/api/v1/databases/shop/${path}`, {
      headers: bearer(token),
    });
    expect(response.status, await response.text()).toBe(200);
  }

  for (const [who, sql] of [
    [url, "CREATE TABLE u ()"],
    [url, "DROP TABLE t"],
    [url, "DELETE FROM studio.migrations"],
    [readOnlyUrl, "DELETE FROM t"],
    [urlOf("studio_editor", "studio_state"), "SELECT 1"],
  ])
    await expect(query(who, sql), sql).rejects.toMatchObject({ code: "42501" });
});
