// The branch and commit that a request's files come from.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";

export interface Origin {
  branch?: string | undefined;
  commit?: string | undefined;
}

function git(...args: string[]): string | undefined {
  const { status, stdout } = spawnSync("git", args, {
    cwd: process.cwd(),
    env: process.env,
    encoding: "utf8",
  });
  return status === 0 ? stdout.trim() || undefined : undefined;
}

/** On a pull request, GITHUB_SHA is a merge that GitHub made, and that nobody pushed. */
function pushedCommit(): string | undefined {
  try {
    const event = JSON.parse(readFileSync(process.env.GITHUB_EVENT_PATH ?? "", "utf8"));
    return event.pull_request?.head?.sha;
  } catch {
    return undefined;
  }
}

/** The flags come first, then GitHub's variables, and then git. A job's checkout has no branch. */
export function originOf({ branch, commit }: Origin): Origin {
  const { GITHUB_HEAD_REF, GITHUB_REF_NAME, GITHUB_SHA } = process.env;
  return {
    branch: branch || GITHUB_HEAD_REF || GITHUB_REF_NAME || git("branch", "--show-current"),
    commit: commit || pushedCommit() || GITHUB_SHA || git("rev-parse", "--verify", "HEAD"),
  };
}
