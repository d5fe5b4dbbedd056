import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cleanEnv, runStudio, spawnStudio } from "../test/support/command";
import { runStudioHere } from "../test/support/command-here";
import { createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { packageRoot } from "../test/support/server";

const ENDLESS = "SELECT generate_series(1, 2000000000)";

async function project(files = {}) {
  const witness = await createDatabase(`CREATE TABLE t (id serial PRIMARY KEY, name text, day date);
    CREATE VIEW breaks AS SELECT n, 1 / (300000 - n) AS x FROM generate_series(1, 300000) n`);
  const options = { cwd: createProject(files), env: { DATABASE_URL: witness.url } };
  return {
    witness,
    cwd: options.cwd,
    run: (line: string) => runStudioHere(line.split(" "), options),
    runApart: (line: string) => runStudio(line.split(" "), options),
    spawn: (...args: string[]) => spawnStudio(args, options),
  };
}

test("an import asks, takes its flags, and exports again", async () => {
  const { run, cwd } = await project({
    "in.csv": "id;Who;day;junk\n1;=Ann;03/04/2024;x\n2;Bob;;y\n",
  });
  const line = "import t in.csv --map Who=name --skip junk";
  const asked = await run(line);
  expect([asked.code, asked.stderr]).toEqual([
    1,
    expect.stringContaining("--date-order dmy (day first: 2024-04-03)"),
  ]);
  expect((await run(`${line} --date-order mdy --read-only --json`)).json.error.code).toBe(
    "read_only",
  );
  expect(await run(`${line} --date-order mdy --json`)).toMatchObject({
    code: 0,
    json: { inserted: 2, dryRun: false },
  });
  expect(await run("export t --sort -id")).toMatchObject({
    code: 0,
    stdout: "id,name,day\n2,Bob,\n1,'=Ann,2024-03-04\n",
  });
  expect((await run("export t --search bob --output out.ndjson --json")).json).toEqual({
    rows: 1,
    file: "out.ndjson",
  });
  expect(readFileSync(join(cwd, "out.ndjson"), "utf8")).toBe('{"id":2,"name":"Bob","day":null}\n');
});

test("a failure midway exits 1, spoils the output, and leaves an earlier file alone", async () => {
  const { run, runApart, cwd } = await project({ "out.csv": "earlier" });
  const { code, stdout, stderr } = await runApart("export breaks");
  expect([code, stdout.slice(0, 8), stdout.slice(-11)]).toEqual([1, "n,x\n1,0\n", "INCOMPLETE\n"]);
  expect(stderr).toContain("division by zero");
  expect((await run("export breaks --output out.csv")).code).toBe(1);
  expect(readFileSync(join(cwd, "out.csv"), "utf8")).toBe("earlier");
  expect(readdirSync(cwd).sort()).toEqual([".studio", "out.csv", "package.json"]);
});

test("Ctrl-C and a reader that leaves both stop the export", async () => {
  const { spawn, witness, cwd } = await project();
  for (const [flags, stop] of [
    [["--output", "out.csv"], (child) => child.kill("SIGINT")],
    [[], (child) => child.stdout.destroy()],
  ]) {
    const { child, exited, output } = spawn("export", "--query", ENDLESS, ...flags);
    await expect.poll(() => witness.running("COPY")).toBe(1);
    stop(child);
    expect([await exited, output.stderr]).toEqual([
      1,
      expect.stringMatching(/cancelled|Cannot write the output/),
    ]);
    await expect.poll(() => witness.running("COPY")).toBe(0);
  }
  expect(readdirSync(cwd).sort()).toEqual([".studio", "package.json"]);
});

test("a named pipe is read from and written to", async () => {
  const { runApart, cwd } = await project();
  const pipe = join(cwd, "pipe");
  execFileSync("mkfifo", [pipe]);
  await Promise.all([writeFile(pipe, "name\nAnn\n"), runApart("import t pipe")]);
  const [text] = await Promise.all([readFile(pipe, "utf8"), runApart("export t --output pipe")]);
  expect([text, statSync(pipe).isFIFO()]).toEqual(["id,name,day\n1,Ann,\n", true]);
});

test("Ctrl-C stops an import that waits for its input", async () => {
  const { witness, cwd } = await project();
  const child = spawn(
    process.execPath,
    [join(packageRoot, "bin/studio.js"), "import", "t", "-", "--db", witness.url],
    {
      cwd,
      env: cleanEnv({ TMPDIR: cwd }),
    },
  );
  child.stdin.write("name\nAnn\n");
  await expect.poll(() => readdirSync(cwd).join()).toContain("sluice-uploads");
  child.kill("SIGINT");
  expect(await once(child, "close")).toEqual([1, null]);
  expect(readdirSync(cwd).join()).not.toContain("sluice-uploads");
  expect(await witness.rows("SELECT * FROM t")).toEqual([]);
});

test("wrong usage and wrong paths are explained", async () => {
  const { run } = await project();
  expect((await run("export")).code).toBe(2);
  expect((await run("export --query VALUES(1) --sort a")).code).toBe(2);
  expect((await run("export t --output no/such.csv --json")).json.error).toMatchObject({
    message: "Cannot write no/such.csv.",
    why: "The system answered ENOENT.",
  });
  expect((await run("import t none.csv --json")).json.error.message).toBe("Cannot read none.csv.");
});
