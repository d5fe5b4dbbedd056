import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { findServer } from "../../scripts/test-servers.js";
import { cleanEnv } from "./command";
import { createProject, type Files, writeFiles } from "./project";
import { packageRoot } from "./server";

const temporaries: string[] = [];

/** Removing a keeper's folder stops it. */
export async function endKeepers() {
  for (const folder of temporaries)
    for (const name of readdirSync(folder).filter((one) => one.startsWith("sluice-keeper-")))
      rmSync(join(folder, name), { recursive: true, force: true });
  for (const folder of temporaries.splice(0)) {
    while (processesIn(folder).length > 0) await new Promise((resolve) => setTimeout(resolve, 100));
    rmSync(folder, { recursive: true, force: true });
  }
}

function processesIn(folder: string) {
  const lines = execFileSync("ps", ["-e", "-ww", "-o", "pid=,args="], { encoding: "utf8" });
  return lines.split("\n").filter((line) => line.includes(`${folder}/`));
}

function linkPackages(cwd: string, tools: string[]) {
  const modules = join(cwd, "node_modules");
  mkdirSync(join(modules, ".bin"), { recursive: true });
  symlinkSync(packageRoot, join(modules, "sluice-studio"));
  symlinkSync(join(packageRoot, "bin/studio.js"), join(modules, ".bin/studio"));
  for (const from of [...tools.map((tool) => join(packageRoot, "test/tools", tool)), packageRoot])
    for (const name of readdirSync(join(from, "node_modules")))
      if (!name.startsWith(".") && !existsSync(join(modules, name)))
        symlinkSync(join(from, "node_modules", name), join(modules, name));
}

/** A project that has the built package installed, and a temporary folder of its own. */
export function throwawayProject(files: Files, tools: string[] = []) {
  const cwd = createProject(files);
  linkPackages(cwd, tools);
  // Short, for the keeper's socket, and open to the account that runs the servers.
  const temporary = mkdtempSync(join(tmpdir().length < 40 ? tmpdir() : "/tmp", "t"));
  chmodSync(temporary, 0o711);
  temporaries.push(temporary);
  const servers = ["mongod", "mysqld"].flatMap((name) => findServer(name) ?? []).map(dirname);
  const variables = { TMPDIR: temporary, PATH: [process.env.PATH, ...servers].join(delimiter) };

  function start([program, ...args]: string[], env = {}) {
    const child = spawn(program, args, {
      cwd,
      env: cleanEnv({ ...variables, NO_COLOR: "1", ...env }),
    });
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"])
      child[name].setEncoding("utf8").on("data", (text) => {
        output[name] += text;
      });
    return { child, output, ended: once(child, "close").then(([code]) => ({ code, ...output })) };
  }
  const script = (code: string) => [
    process.execPath,
    "--input-type=module",
    "-e",
    `import { createTestDatabase } from "sluice-studio/testing";
     import fs from "node:fs";
     import pg from "pg";
     async function rows({ url }, text) {
       const client = new pg.Client(url);
       await client.connect();
       return client.query({ text, rowMode: "array" }).then((result) => result.rows).finally(() => client.end());
     }
     console.log(JSON.stringify(await (async () => { ${code} })() ?? null));`,
  ];
  const command = [process.execPath, join(packageRoot, "bin/studio.js")];
  const keeperFolder = () =>
    join(
      temporary,
      readdirSync(temporary).find((name) => name.startsWith("sluice-keeper-")),
    );
  return {
    cwd,
    variables,
    start,
    script,
    command,
    keeperFolder,
    keeperPid: () => Number(readFileSync(join(keeperFolder(), "ready"), "utf8")),
    write: (more: Files) => writeFiles(cwd, more),
    studio: (...args: string[]) => start([...command, ...args]).ended,
    /** Runs the body of an async function in a process of its own, and gives what it returns. */
    async evaluate(code: string, env = {}) {
      const { code: exit, stdout, stderr } = await start(script(code), env).ended;
      if (exit !== 0) throw new Error(stderr);
      return JSON.parse(stdout);
    },
    processes: () => processesIn(temporary),
    leftovers: () => [
      ...readdirSync(temporary).filter((name) => name.startsWith("sluice-")),
      ...processesIn(temporary),
    ],
  };
}
