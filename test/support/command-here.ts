import { log } from "../../server/base/log";
import { cleanEnv, resultOf } from "./command";
import { createProject } from "./project";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGQUIT", "SIGHUP"] as const;

let isRunning = false;

function replaceEnv(env: object) {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
}

/** Gives this process the command's folder and variables. Returns the function that undoes it. */
function enter(cwd: string, env: object) {
  const before = { cwd: process.cwd(), env: { ...process.env }, level: log.level };
  const listeners = new Set(SIGNALS.flatMap((name) => process.listeners(name)));
  replaceEnv(cleanEnv(env));
  process.chdir(cwd);
  return () => {
    process.chdir(before.cwd);
    replaceEnv(before.env);
    process.exitCode = undefined;
    log.level = before.level;
    for (const name of SIGNALS)
      for (const listener of process.listeners(name))
        if (!listeners.has(listener)) process.off(name, listener);
  };
}

/** Returns the function that ends the capture and gives the text. */
function capture(stream: NodeJS.WriteStream) {
  const chunks: Buffer[] = [];
  const { write } = stream;
  stream.write = (chunk, ...rest) => {
    chunks.push(Buffer.from(chunk));
    rest.find((argument) => typeof argument === "function")?.();
    return true;
  };
  return () => {
    stream.write = write;
    return Buffer.concat(chunks).toString();
  };
}

/**
 * `runStudio` without the half second that a new process takes to load. The command has the folder,
 * variables and output of this process to itself, so only one can run at a time. Use `runStudio`
 * for a test of signals, pipes, the bundle, or commands that race.
 */
export async function runStudioHere(args: string[], { cwd = createProject(), env = {} } = {}) {
  // Loaded late, since the browser tests and the benchmark import this file and never call it.
  const { runCommand } = await import("../../cli/program");
  if (isRunning) throw new Error("A command is running in this process already. Use runStudio.");
  isRunning = true;
  const leave = enter(cwd, env);
  const endStdout = capture(process.stdout);
  const endStderr = capture(process.stderr);
  await runCommand(args);
  const code = Number(process.exitCode ?? 0);
  const output = { stdout: endStdout(), stderr: endStderr() };
  leave();
  isRunning = false;
  return resultOf(args, code, output);
}
