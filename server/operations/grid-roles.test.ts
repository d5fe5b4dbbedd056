import { expect, onTestFinished, test } from "vitest";
import { createDatabase } from "../../test/support/database";
import { failure } from "../../test/support/engine";
import { maskedStudio, SECRET } from "../../test/support/masking";
import { openTeamHere } from "../../test/support/team-here";
import { callerOf } from "../access/caller";
import { auditLog } from "../audit/audit";
import { stopStudio } from "./lifecycle";
import { listSavedViews, saveView } from "./saved-views";

const TABLE = `CREATE TABLE t (id int PRIMARY KEY, ssn text, name text DEFAULT 'unset');
  INSERT INTO t VALUES (1, '${SECRET}', 'Ann'), (2, NULL, 'Bob');`;

test("a non-admin's WHERE runs as the restricted role, and is audited", async () => {
  const witness = await createDatabase(TABLE);
  const maskedUrl = await witness.createRole("GRANT SELECT (id, name) ON t TO ROLE_NAME");
  const config = { url: witness.url, maskedUrl, masked: ["public.t.ssn"], auditReads: true };
  const { editor } = await maskedStudio(config, "public");
  const where = `id = 1 AND current_user = '${new URL(maskedUrl).username}'`;
  expect((await editor.page("t", { where })).rows).toEqual([["1", null, "Ann"]]);
  expect((await editor.count("t", { where, exact: true })).count).toBe("1");
  expect((await editor.exportTable("t", { where })).text).toBe("id,name\n1,Ann\n");
  for (const guess of ["ssn IS NULL", "t::text LIKE '%h%'"])
    expect((await editor.page("t", { where: guess })).error.code).toBe("missing_privilege");
  const entries = [];
  for await (const entry of auditLog().search({ action: "console.run" })) entries.push(entry);
  expect(entries.at(-1)).toMatchObject({
    actor: "editor",
    details: { from: "grid", sql: expect.stringContaining(where) },
  });
});

test("on a read-only database, an admin's WHERE runs as the console's reader", async () => {
  const witness = await createDatabase(TABLE);
  const readOnlyUrl = await witness.createRole("GRANT SELECT ON t TO ROLE_NAME");
  const { admin } = await maskedStudio({ url: witness.url, readOnlyUrl, readOnly: true }, "public");
  const where = `current_user = '${new URL(readOnlyUrl).username}'`;
  expect((await admin.page("t", { where })).rows).toHaveLength(2);
});

test("a role with rights on a view alone can edit it, and is told what a delete may reach", async () => {
  const witness = await createDatabase(
    `${TABLE} CREATE VIEW v AS SELECT id AS "a {b", name FROM t`,
  );
  const url = await witness.createRole("GRANT ALL ON v TO ROLE_NAME");
  const { admin } = await maskedStudio({ url }, "public");
  const key = { "a {b": "1" };
  expect((await admin.preview("v", { op: "delete", key })).effects).toMatchObject([{ rows: null }]);
  const reset = await admin.commit("v", { op: "update", key, defaults: ["name"] });
  expect(reset.error.code).toBe("not_editable");
  await admin.commit("v", { op: "insert", values: { "a {b": "3" }, defaults: ["name"] });
  expect(await witness.value("SELECT name FROM t WHERE id = 3")).toBe("unset");
});

test("team mode keeps views in its state, and hides them with their database", async () => {
  await openTeamHere((await createDatabase()).url, (await createDatabase(TABLE)).url, {});
  const admin = callerOf("ada", { role: "admin", databaseRoles: {} });
  onTestFinished(() => stopStudio());
  const place = { database: "production", schema: "public", table: "t" };
  const named = { ...place, name: "Newest" };
  const { saved } = await saveView(admin, { ...named, view: { sort: "id" } });
  expect((await failure(saveView(admin, { ...named, view: {} }))).code).toBe("conflict");
  const next = await saveView(admin, { ...named, view: { sort: "-id" }, version: saved.version });
  expect((await listSavedViews(admin, place)).views).toMatchObject([{ view: { sort: "-id" } }]);
  const blind = callerOf("bo", { role: "editor", databaseRoles: { production: "none" } });
  expect((await failure(listSavedViews(blind, place))).code).toBe("not_found");
  await saveView(admin, { ...named, view: null, version: next.saved.version });
  expect((await listSavedViews(admin, place)).views).toEqual([]);
});
