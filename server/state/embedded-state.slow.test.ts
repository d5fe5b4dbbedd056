import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { runStudio, spawnStudio, startStudio } from "../../test/support/command";
import { query } from "../../test/support/database";
import { createProject } from "../../test/support/project";
import { packageRoot } from "../../test/support/server";
import { bearer, SECRET } from "../../test/support/team";
import { openEmbeddedState } from "./embedded-state";

/** The living processes, as "PID COMMAND". */
const processes = () =>
  execFileSync("ps", ["-axo", "stat=,pid=,command="], { encoding: "utf8" })
    .split("\n")
    .filter((line) => !line.startsWith("Z"))
    .map((line) => line.replace(/^\S+\s+/, ""));
/** A server and its watchdog. */
const processesOf = (pid: number) =>
  processes().filter(
    (line) => line.startsWith(`${pid} `) || line.includes(`sluice-watchdog ${pid} `),
  );

// A project's folder is 0700, so as root these tests also cover a parent that PostgreSQL's user
// cannot enter.
function project() {
  const options = { cwd: createProject(), env: { STUDIO_SECRET: SECRET } };
  const folder = join(options.cwd, ".studio/state");
  const pidFile = join(folder, "postgres/postmaster.pid");
  return {
    options,
    folder,
    pidFile,
    postmaster: () => Number.parseInt(readFileSync(pidFile, "utf8"), 10),
    async run(...args: string[]) {
      const result = await runStudio([...args, "--json"], options);
      expect(result.code, result.stdout + result.stderr).toBe(0);
      return result.json;
    },
    async serve() {
      const studio = await startStudio(["serve"], options);
      onTestFinished(async () => void (await studio.stop()));
      const read = async (path: string, token: string) =>
        (await fetch(`${studio.origin}/api/v1${path}`, { headers: bearer(token) })).text();
      return { ...studio, read };
    },
  };
}

test("commands and serve share one server, which survives kills and keeps its data", async () => {
  const { run, serve, postmaster, pidFile } = project();
  const [first, { token }] = await Promise.all([
    serve(),
    run("token", "create", "ci", "--role", "admin"),
    run("user", "add", "ada@example.com", "--role", "admin"),
  ]);
  const shared = postmaster();
  await run("user", "add", "bob@example.com", "--role", "viewer");
  expect(postmaster()).toBe(shared);
  expect(await first.read("/users", token)).toContain("bob@example.com");

  process.kill(shared, "SIGKILL");
  await expect.poll(() => first.output.stderr).toContain("was started again");
  expect(await first.read("/users", token)).toContain("bob@example.com");
  expect(processesOf(shared)).toEqual([]);

  const revived = postmaster();
  await first.stop("SIGKILL");
  await expect.poll(() => processesOf(revived)).toEqual([]);

  const second = await serve();
  for (const path of ["/users", "/audit"])
    expect(await second.read(path, token)).toContain("ada@example.com");
  const last = postmaster();
  expect(await second.stop()).toBe(0);
  expect(existsSync(pidFile)).toBe(false);
  await expect.poll(() => processesOf(last)).toEqual([]);
});

test("a kill during the first start blocks nothing, and the server outlives whoever started it", async () => {
  const { options, folder, pidFile, postmaster } = project();
  const drafts = () =>
    existsSync(folder) ? readdirSync(folder).filter((name) => name.includes("draft")) : [];
  const killed = spawnStudio(["user", "list"], options);
  await expect
    .poll(() => drafts().some((name) => existsSync(join(folder, name, "data/base"))), {
      interval: 10,
    })
    .toBe(true);
  killed.child.kill("SIGKILL");
  await killed.exited;

  const starter = await openEmbeddedState(folder, packageRoot);
  const joiner = await openEmbeddedState(folder, packageRoot);
  await starter.close();
  expect(
    await query(joiner.url, "SELECT current_setting('fsync'), current_setting('listen_addresses')"),
  ).toEqual([["on", "127.0.0.1"]]);
  expect(statSync(join(folder, "password")).mode & 0o777).toBe(0o600);
  await query(joiner.url, "CREATE TABLE kept AS SELECT 1");
  const lock = readFileSync(pidFile, "utf8").replace(String(postmaster()), String(process.pid));
  await joiner.close();

  // As after a power cut: the lock file is still there, and its process id has gone to another
  // program.
  writeFileSync(pidFile, lock);
  const again = await openEmbeddedState(folder, packageRoot);
  onTestFinished(again.close);
  expect(await query(again.url, "TABLE kept")).toEqual([["1"]]);
  expect(drafts()).toEqual([]);
});

test.each([
  [{ "postgres/PG_VERSION": "16\n", password: "x" }, /PostgreSQL 16 made it/, /pg_dump/],
  [{ "postgres/PG_VERSION": "18\n" }, /password is missing/, /backup/],
  [{ "postgres/notes.txt": "" }, /PG_VERSION is missing/, /STUDIO_DATA_DIR/],
])("a folder with %j is refused untouched", async (files, why, fix) => {
  const folder = createProject(files);
  const before = readdirSync(folder, { recursive: true });
  await expect(openEmbeddedState(folder, packageRoot)).rejects.toMatchObject({
    body: { why: expect.stringMatching(why), fix: expect.stringMatching(fix) },
  });
  expect(readdirSync(folder, { recursive: true })).toEqual(before);
});
