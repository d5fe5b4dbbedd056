import { expect, test } from "vitest";
import { failure } from "../../test/support/engine";
import { searchAudit } from "../operations/audit";
import { startImport } from "../operations/import";
import { startApply } from "../operations/migrations";
import { checkInput } from "./unknown-input";

function check({ input: schema }, body: object, query = "", path = {}) {
  const input = { ...Object.fromEntries(new URLSearchParams(query)), ...body, ...path };
  return checkInput(
    schema,
    input,
    new Request(`http://studio/?${query}`, { method: "POST" }),
    path,
  );
}

test.each([
  [startImport, { dry_run: true }, "", '"dryRun"'],
  [startImport, { dryrnu: true }, "", '"dryRun"'],
  [startImport, {}, "dryRun", "no value"],
  [startImport, { options: { dryRun: true } }, "", "no dry run"],
  [startImport, { options: { onconflict: "skip" } }, "", '"onConflict"'],
  [startApply, { dryRun: true }, "", "no dry run"],
  [startApply, { planID: "1" }, "", '"planId"'],
  [searchAudit, {}, "actors=a", '"actor"'],
  [searchAudit, {}, "actor=a&actor=b", "Only one"],
])(
  "a field whose loss would change the request is refused (%#)",
  async (operation, body, query, why) => {
    expect((await failure(() => check(operation, body, query))).why).toContain(why);
  },
);

test("any other unknown field gives a warning", () => {
  expect(
    check(startApply, { planId: "1", note: "x", dryRun: false }, "t=1&t=1", { mode: "init" }),
  ).toEqual(
    ["t", "note", "dryRun"].map((name) => `This request takes no "${name}", so it was ignored.`),
  );
});
