import { expect, test } from "vitest";
import { shellCompletions } from "./shell-completions";

const table = (schema, name, field) => ({
  schema,
  table: name,
  columns: [{ name: field, type: "int" }],
});
const map = {
  defaultSchema: "a",
  tables: [table("a", "orders", "total"), table("a", "x-y", "n"), table("b", "logs", "at")],
};

test.each([
  ["db.", "orders", "logs"],
  ['db.getSiblingDB("b").', "logs", "orders"],
  ["db.orders.", "find", "sort"],
  ['db.orders.find({ a: "(" })\n  .', "sort", "find"],
  ["db.logs.find()\ndb.orders.find({ ", "total", "n"],
  ['db["x-y"].aggregate([{ ', "$match", "total"],
  ['db.getCollection("x-y").find().sort({ ', "n", "total"],
])("after %s comes %s, and not %s", (lead, offered, other) => {
  const labels = shellCompletions(lead, map).map(({ label }) => label);
  expect(labels).toContain(offered);
  expect(labels).not.toContain(other);
});
