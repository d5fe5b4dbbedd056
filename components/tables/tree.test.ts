import { expect, test } from "vitest";
import { branchesTo, idOfTable, linesOf, treeOf } from "./tree";

const table = (name, more = {}) => ({ schema: "public", table: name, kind: "table", ...more });
const TABLES = [
  table("events"),
  table("events_1", { partitionOf: table("events") }),
  table("events_1a", { schema: "old", partitionOf: table("events_1") }),
  table("stats", { extension: "watch" }),
];
const OBJECTS = [
  { kind: "function", schema: "public", name: "own", arguments: "" },
  { kind: "function", schema: "public", name: "reset", arguments: "", extension: "watch" },
  { kind: "extension", schema: "public", name: "watch" },
];

const shown = (schema, isOpen) =>
  linesOf(treeOf(schema, TABLES, OBJECTS), () => isOpen).map(
    ({ entry, depth }) =>
      " ".repeat(depth) + (entry.table?.table ?? entry.object?.name ?? entry.heading),
  );

test("partitions fold under their parent, and an extension's own things under it", () => {
  expect(shown("public", false)).toEqual(["events", "function", "extension"]);
  expect(shown("public", true).join()).toBe(
    "events, events_1,  events_1a,function, own,extension, watch,  stats,  reset",
  );
  expect(branchesTo(idOfTable(TABLES[2]), treeOf("public", TABLES, OBJECTS))).toEqual(
    TABLES.slice(0, 2).map(idOfTable),
  );
});

test("a partition is also listed in its own schema", () => {
  expect(shown("old", false)).toEqual(["events_1a", "extension"]);
});
