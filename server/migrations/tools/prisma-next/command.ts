import type { ErrorBody } from "../../../../contracts/errors";
import type { ToolConnection } from "../../../../contracts/migration-target";
import { hidePasswords, StudioError } from "../../../base/errors";
import { findTool, jsonIn, runNode, toolMissing } from "../../installed-tool";
import { isPrisma8 } from "./config";
import { answerOfPrisma8, argsForPrisma8 } from "./prisma-8";

/** Adds --db from inside the process, where a process list does not show it. */
const ADD_URL = "data:text/javascript,process.argv.push('--db',process.env.SLUICE_TOOL_URL)";

export interface Answer {
  ok: boolean;
  code?: string;
  summary?: string;
  why?: string;
  fix?: string;
}

export interface CommandOptions {
  connection?: ToolConnection;
  signal?: AbortSignal | undefined;
}

const packageIn = (root: string): string => (isPrisma8(root) ? "prisma" : "prisma-next");

export function missingCommand(root: string): ErrorBody | undefined {
  return findTool(root, packageIn(root))
    ? undefined
    : toolMissing(
        packageIn(root),
        "Its runner verifies the schema before it commits, so without it the studio only reads this project.",
      );
}

/** Runs the project's own Prisma Next and returns its answer, a refusal included. */
export async function askPrismaNext<T>(
  root: string,
  args: string[],
  { connection, signal }: CommandOptions = {},
): Promise<Answer & Partial<T>> {
  const tool = findTool(root, packageIn(root));
  if (!tool) throw new StudioError(missingCommand(root) as ErrorBody);
  const isVersion8 = isPrisma8(root);
  const line = [
    tool.bin,
    ...(isVersion8 ? argsForPrisma8(args, connection?.url) : args),
    "--json",
    "--no-interactive",
  ];
  const env: Record<string, string> = { PRISMA_NEXT_DISABLE_TELEMETRY: "1", ...connection?.env };
  if (connection?.isSecret) {
    line.unshift("--import", ADD_URL);
    env.SLUICE_TOOL_URL = connection.url;
  } else if (connection) {
    line.push("--db", connection.url);
  }
  const output = await runNode(line, { cwd: root, env, signal });
  return isVersion8 ? answerOfPrisma8(output) : jsonIn(tool.name, output);
}

export function refusalOf(answer: Answer): StudioError {
  return new StudioError({
    code: JSON.stringify(answer).includes("due to lock timeout") ? "lock_timeout" : "tool_failed",
    message: hidePasswords(`Prisma Next: ${answer.summary} (${answer.code})`),
    why: hidePasswords(answer.why ?? "It gave no further reason."),
    fix: hidePasswords(answer.fix ?? "Correct what it reports, and try again."),
  });
}

export async function runPrismaNext<T>(
  root: string,
  args: string[],
  options?: CommandOptions,
): Promise<T> {
  const answer = await askPrismaNext<T>(root, args, options);
  if (!answer.ok) throw refusalOf(answer);
  return answer as T;
}
