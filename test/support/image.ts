import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  chmodSync,
  chownSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { freePort } from "../../server/embedded/postgres-process";
import { type Files, writeFiles } from "./project";
import { packageRoot } from "./server";

/** The instructions of the Dockerfile's last stage, by name. */
function lastStage() {
  const text = readFileSync(join(packageRoot, "Dockerfile"), "utf8").replaceAll("\\\n", "");
  const stage = text.slice(text.lastIndexOf("\nFROM "));
  return (name: string) =>
    [...stage.matchAll(new RegExp(`^${name} (.*)`, "gm"))].map(([, value]) => value);
}

/**
 * Stands in for a container: a folder laid out as the image is, into which `nodeModules` is moved,
 * and the Dockerfile's own user, environment and commands. Only the address differs, which is on
 * loopback.
 */
export async function layOutImage(
  nodeModules: string,
  project: Files,
  extraEnv: Record<string, string>,
) {
  const stage = lastStage();
  // Outside the run's folder, which no other user can enter.
  const root = mkdtempSync(join(tmpdir(), "sluice-image-"));
  const running = new Set<() => Promise<unknown>>();
  onTestFinished(async () => {
    await Promise.all([...running].map((stop) => stop()));
    rmSync(root, { recursive: true, force: true });
  });
  chmodSync(root, 0o755);
  const [uid, gid] = stage("USER")[0].split(":").map(Number);
  const account = process.getuid() === 0 ? { uid, gid } : {};
  const cwd = join(root, stage("WORKDIR")[0]);
  for (const folder of [cwd, join(root, stage("VOLUME")[0])]) {
    mkdirSync(folder, { recursive: true });
    if (account.uid) chownSync(folder, uid, gid);
  }
  renameSync(nodeModules, join(root, stage("COPY")[0].split(" ").at(-1)));
  writeFiles(cwd, project);

  const declared = stage("ENV").map((pair) =>
    pair.replace("=/", `=${root}/`).replace("$PATH", process.env.PATH),
  );
  const port = await freePort();
  const env = {
    ...Object.fromEntries(declared.map((pair) => pair.split(/=(.*)/, 2))),
    ...extraEnv,
    STUDIO_HOST: "127.0.0.1",
    STUDIO_PORT: String(port),
  };
  function start([program, ...args]: string[]) {
    const child = spawn(program, args, { ...account, cwd, env, stdio: ["ignore", "pipe", "pipe"] });
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"])
      child[name].on("data", (text) => {
        output[name] += text;
      });
    const exited = once(child, "close").then(([code]) => code);
    const stop = () => {
      child.kill("SIGTERM");
      return exited;
    };
    running.add(stop);
    return { output, exited, stop };
  }
  return {
    uid,
    origin: `http://127.0.0.1:${port}`,
    dataFolder: env.STUDIO_DATA_DIR as string,
    start,
    run: () => start(JSON.parse(stage("CMD")[0])),
    checkHealth: () => start(JSON.parse(stage("HEALTHCHECK")[0].split(" CMD ")[1])).exited,
  };
}
