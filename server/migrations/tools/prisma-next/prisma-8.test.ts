// Prisma 8 needs a newer Node than the studio does, so a stand-in prints its form of answer.

import { expect, test } from "vitest";
import { failure } from "../../../../test/support/engine";
import { createProject } from "../../../../test/support/project";
import { loadProject } from "../../../config/project";
import { locate } from "../../sources/locate";
import { lookupIn } from "../../sources/lookup";
import { missingCommand, runPrismaNext } from "./command";

const CONFIG = {
  "prisma.config.js": 'module.exports = { orm: { migrations: { dir: "history" } } };',
};
const INSTALLED = {
  ...CONFIG,
  "node_modules/prisma/package.json": '{ "version": "8.0.0", "bin": { "prisma": "bin.js" } }',
  "node_modules/prisma/bin.js": `const args = process.argv.slice(2).join(" ");
    const nextActions = [{ label: "Push it", command: "prisma db update" }];
    const error = { code: "MIGRATION.X", summary: "No path", why: "None", nextActions };
    const envelope = args.includes("nowhere") ? { ok: false, error } : { ok: true, result: { args } };
    console.log(JSON.stringify({ kind: "step-started" }));
    console.log(JSON.stringify({ kind: "result", envelope }));`,
};
const connection = { url: "postgresql://db.invalid/shop", env: {}, isSecret: false };

test("the orm key makes a project Prisma Next's, run by the prisma package", async () => {
  const project = await loadProject({ cwd: createProject(CONFIG), env: {} });
  expect(await locate(lookupIn(project, "postgresql"))).toMatchObject({
    dir: `${project.root}/history`,
    tool: { name: "Prisma Next" },
  });
  expect(missingCommand(project.root)?.message).toBe("prisma is not installed in this project.");
});

test.each([
  ["migrate --show --from sha256:empty", "db migrate --show --from @empty"],
  ["db update --yes", "db update --confirm shop"],
  ["db sign", "db sign --no-advance-ref"],
])("%s is run as prisma %s", async (ours, theirs) => {
  expect(await runPrismaNext(createProject(INSTALLED), ours.split(" "), { connection })).toEqual({
    ok: true,
    args: `${theirs} --json --no-interactive --db ${connection.url}`,
  });
});

test("its refusal keeps the reason and the advice", async () => {
  const run = runPrismaNext(createProject(INSTALLED), ["migrate", "--to", "nowhere"]);
  expect(await failure(run)).toMatchObject({
    message: "Prisma Next: No path (MIGRATION.X)",
    why: "None",
    fix: "Push it: prisma db update.",
  });
});
