import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { ErrorBody } from "../../contracts/errors";
import type { Env } from "../../contracts/settings";
import { cancelledError, hidePasswords, StudioError } from "../base/errors";
import { toolEnvironment } from "../config/tool-environment";

export interface InstalledTool {
  name: string;
  version: string;
  /** The package's folder. */
  folder: string;
  /** The script that its command runs. */
  bin: string;
}

export interface ToolRun {
  cwd: string;
  env?: Record<string, string> | undefined;
  signal?: AbortSignal | undefined;
  input?: string;
}

/** The project's own copy of a tool. Nothing is ever downloaded. */
export function findTool(root: string, name: string): InstalledTool | undefined {
  const folder = join(root, "node_modules", name);
  if (!existsSync(join(folder, "package.json")))
    return dirname(root) === root ? undefined : findTool(dirname(root), name);
  const { version, bin } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as {
    version: string;
    bin?: string | Record<string, string>;
  };
  return {
    name,
    version,
    folder,
    bin: join(folder, (typeof bin === "string" ? bin : bin?.[name]) ?? ""),
  };
}

export function toolMissing(name: string, why: string): ErrorBody {
  return {
    code: "tool_missing",
    message: `${name} is not installed in this project.`,
    why,
    fix: `Install it: npm install --save-dev ${name}`,
  };
}

export function toolFailed(name: string, output: string): StudioError {
  return new StudioError({
    code: "tool_failed",
    message: `${name} did not succeed.`,
    why: hidePasswords(output.trim().slice(0, 1500)) || "It printed nothing.",
    fix: `Correct what it reports. Running ${name} yourself may say more.`,
  });
}

/** Runs Node in a child process: these tools prompt, print and call process.exit. */
export async function runNode(
  args: string[],
  { cwd, env, signal, input }: ToolRun,
): Promise<{ stdout: string; stderr: string }> {
  const quiet = { NO_COLOR: "1", DO_NOT_TRACK: "1" };
  // A NODE_ENV that the user did not set is the studio's own.
  const projectVariables: Env = { NODE_ENV: undefined, ...toolEnvironment(cwd).variables };
  const child = spawn(process.execPath, args, {
    cwd,
    env: { ...process.env, ...projectVariables, ...quiet, ...env } as NodeJS.ProcessEnv,
    signal,
    killSignal: "SIGKILL",
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text: string) => {
      output[name] += text;
    });
  }
  child.stdin.on("error", () => undefined).end(input);
  await once(child, "close").catch((error: unknown) =>
    Promise.reject(signal?.aborted ? cancelledError() : error),
  );
  return output;
}

/**
 * The JSON object that a tool printed, after whatever the project's config may have logged first.
 */
export function jsonIn<T>(name: string, { stdout, stderr }: { stdout: string; stderr: string }): T {
  for (const { index } of stdout.matchAll(/^\{/gm)) {
    try {
      return JSON.parse(stdout.slice(index)) as T;
    } catch {
      // A line of the project's own that happens to start with a brace.
    }
  }
  throw toolFailed(name, `${stderr}\n${stdout}`);
}
