// The workflow in the docs, as it is written there.
import { execFile, spawnSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { findServer } from "../scripts/test-servers.js";
import { createProject, writeFiles } from "./support/project";
import { HISTORIES } from "./support/pull-requests";
import { packageRoot } from "./support/server";
import { createTeam } from "./support/team";

const page = readFileSync(join(packageRoot, "docs/pull-requests.md"), "utf8");
const workflow = /```yaml\n(.*?)```/s.exec(page)[1];
const actionlint = findServer("actionlint");
const skipsLint = !actionlint && !process.env.CI;
if (skipsLint) console.error("Skipping a test: actionlint is not installed.");

test.skipIf(skipsLint)("actionlint accepts it, and no script has an expression in it", () => {
  const { status, stdout } = spawnSync(actionlint, ["-"], { input: workflow, encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
  expect(workflow.match(/run: (\|\n( {10}.*\n)+|.*)/g).join()).not.toContain("${{");
});

function scriptOf(step: string) {
  const pattern = new RegExp(`- name: ${step}\\n +run: (?:\\|\\n((?: {10}.*\\n)+)|(.*))`);
  const [, block, line] = pattern.exec(workflow);
  return block ?? line;
}

/** Stand-ins for what a runner has: npx finds the built command, and gh notes its arguments. */
function createPrograms() {
  const folder = createProject({
    npx: `#!/bin/sh\nshift\nexec "${process.execPath}" "${join(packageRoot, "bin/studio.js")}" "$@"\n`,
    gh: '#!/bin/sh\necho "$@" >> comments.txt\n',
  });
  for (const name of ["npx", "gh"]) chmodSync(join(folder, name), 0o755);
  return folder;
}

test("its commands take a branch's migration from a pull request to production", async () => {
  const team = await createTeam();
  const studio = await team.serve();
  try {
    const { admin, dba } = await studio.people({ dba: "admin" });
    const { token } = (await studio.as(admin)("/tokens", { name: "ci", role: "editor" })).body;
    const api = (path: string, body?: object) =>
      studio.as(dba)(`/databases/production/${path}`, body);
    const commit = "c0ffee".repeat(6);
    const cwd = createProject({
      "package.json": "{}",
      "event.json": JSON.stringify({ pull_request: { head: { sha: commit } } }),
    });
    const push = (length: number) =>
      writeFiles(join(cwd, "prisma/migrations"), HISTORIES.prisma.of(length, "postgresql"));
    const runner = {
      PATH: createPrograms() + delimiter + process.env.PATH,
      STUDIO_PUBLIC_URL: studio.origin,
      STUDIO_TOKEN: token,
      GITHUB_STEP_SUMMARY: "summary.md",
    };
    const run = (step: string, env: object) =>
      new Promise<{ code: unknown; output: string }>((resolve) =>
        execFile(
          "bash",
          ["-eo", "pipefail", "-c", scriptOf(step)],
          { cwd, env: { ...runner, ...env } },
          (error, out, err) => resolve({ code: error?.code ?? 0, output: out + err }),
        ),
      );
    const name = `fix/"it's"-$HOME`;
    const onPull = {
      GITHUB_HEAD_REF: name,
      GITHUB_EVENT_PATH: "event.json",
      TITLE: name,
      NUMBER: "7",
    };
    const onMerge = { GITHUB_REF_NAME: "main", GITHUB_SHA: "beef".repeat(10) };

    push(1);
    expect(await run("Open the request", onPull)).toMatchObject({ code: 0 });
    await api("requests/1/approve", {});
    push(2);
    expect((await run("Open the request", onPull)).output).toContain("supersedes request #1");
    await run("Show the review", onPull);
    const textOf = (file: string) => readFileSync(join(cwd, file), "utf8");
    expect(textOf("summary.md")).toContain(
      `[Request #2](${studio.origin}/db/production/requests/2)`,
    );
    expect(textOf("comments.txt")).toBe("pr comment 7 --body-file review.md\n");
    expect((await api("requests/2")).body).toMatchObject({ branch: name, title: name, commit });

    expect(await run("Apply the approved request", onMerge)).toMatchObject({
      code: 1,
      output: expect.stringContaining("Request #2 is open"),
    });
    await api("requests/2/approve", {});
    expect(await run("Apply the approved request", onMerge)).toMatchObject({ code: 0 });
    expect(await team.production.value("SELECT count(*) FROM _prisma_migrations")).toBe("2");
    const applied = { migrations: Array(2).fill({ state: "applied", fromRequest: 2 }) };
    expect((await api("migrations")).body).toMatchObject(applied);
    expect((await team.run("migration", "status", "--db", "production")).json).toMatchObject(
      applied,
    );
    expect(await run("Open the request", onPull)).toMatchObject({ code: 0 });
    expect(textOf("review.md")).toBe("No migration is pending.\n");
  } finally {
    await studio.stop();
  }
}, 90_000);
