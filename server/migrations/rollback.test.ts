import { expect, test } from "vitest";
import { emptyDownWarnings } from "./rollback";
import { undoMatcher } from "./sources/file-names";

test.each([
  ["exports.down = function (knex) {};", 1],
  ["exports.down = async () => {\n  // later\n};", 1],
  ["public async down(runner: QueryRunner): Promise<void> { /* none */ }", 1],
  ["export async function down(db) {\n  // drop it\n  await db.dropTable('a');\n}", 0],
  ["exports.down = (knex) => knex.schema.table('a', () => {});", 0],
])("a rollback warns if a down in code is empty: %s", (sql, count) => {
  const script = { id: "1_a", file: "1_a.js", sql, checksum: "", isDown: true, code: {} };
  expect(emptyDownWarnings([script])).toHaveLength(count);
});

test.each([
  ["1_a.down", ["1_a"]],
  ["2_b.down", ["2_b.up"]],
  ["003.undo.c", ["003.do.c"]],
  ["U4__any_name", ["V4__d"]],
  ["1_renamed.down", []],
  ["5_e_f.down", ["5_e_f", "5_e-f"]],
])("the undo file %s is paired with %j", (undo, ids) => {
  const undoneBy = undoMatcher(["1_a", "2_b.up", "003.do.c", "V4__d", "5_e_f", "5_e-f"]);
  expect(undoneBy(undo)).toEqual(ids);
});
