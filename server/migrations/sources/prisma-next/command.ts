import type { ToolConnection } from "../../../databases/migration-types";
import { type ErrorBody, hidePasswords, StudioError } from "../../../errors";
import { findTool, jsonIn, runNode, toolMissing } from "../../tools";

const TOOL = "prisma-next";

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

export function missingCommand(root: string): ErrorBody | undefined {
  return findTool(root, TOOL)
    ? undefined
    : toolMissing(
        TOOL,
        "Its runner verifies the schema before it commits, so without it the studio only reads this project.",
      );
}

/** Runs the project's own Prisma Next and returns its answer, a refusal included. */
export async function askPrismaNext<T>(
  root: string,
  args: string[],
  { connection, signal }: CommandOptions = {},
): Promise<Answer & Partial<T>> {
  const tool = findTool(root, TOOL);
  if (!tool) throw new StudioError(missingCommand(root) as ErrorBody);
  const flags = [...(connection ? ["--db", connection.url] : []), "--json", "--no-interactive"];
  return jsonIn(TOOL, await runNode([tool.bin, ...args, ...flags], { cwd: root, env: connection?.env, signal }));
}

export function refusalOf(answer: Answer): StudioError {
  return new StudioError({
    code: JSON.stringify(answer).includes("due to lock timeout") ? "lock_timeout" : "tool_failed",
    message: hidePasswords(`Prisma Next: ${answer.summary} (${answer.code})`),
    why: hidePasswords(answer.why ?? "It gave no further reason."),
    fix: hidePasswords(answer.fix ?? "Correct what it reports, and try again."),
  });
}

export async function runPrismaNext<T>(root: string, args: string[], options?: CommandOptions): Promise<T> {
  const answer = await askPrismaNext<T>(root, args, options);
  if (!answer.ok) throw refusalOf(answer);
  return answer as T;
}
