import type { ReviewProgress } from "../../contracts/review";
import { describeProgress, remoteCopyWarning } from "../../lib/rehearsal";
import { cancelledError } from "../../server/base/errors";
import { chooseRehearsal } from "../../server/operations/migrations";
import { ask, type Context } from "../context";
import { dataFrom, type RehearsalFlags } from "../options";
import { type Output, styled } from "../output";

/** A review that ends sooner than this prints no progress. */
const QUIET_MS = 1000;

/** Prints what a slow review is doing, at most once a second. */
export function reviewPrinter(out: Output): (progress: ReviewProgress) => void {
  let printedAt: number | undefined;
  let printed = "";
  return (progress) => {
    printedAt ??= performance.now();
    const { done = 0, total } = progress;
    const share = total && done ? ` ${Math.floor((100 * done) / total)}%` : "";
    const line = describeProgress(progress) + share;
    if (line === printed || performance.now() - printedAt < QUIET_MS) return;
    printedAt = performance.now();
    printed = line;
    out.progress(styled("dim", line));
  };
}

/** Says so before rows go to another machine, and lets a person at the terminal stop there. */
export async function warnOfRemoteCopy(context: Context<RehearsalFlags>): Promise<void> {
  const { flags, out, caller } = context;
  const database = context.database();
  const { withData, remoteScratch } = await chooseRehearsal(caller, {
    database,
    data: dataFrom(flags),
  });
  if (!withData || !remoteScratch) return;
  out.warn([
    {
      code: "invalid_config",
      message: remoteCopyWarning(database, remoteScratch),
      why: "SHADOW_DATABASE_URL points there, and the plan is rehearsed with data.",
      fix: "To keep them here, unset it or pass --schema-only.",
    },
  ]);
  const isAsked = process.stdin.isTTY && !flags.json;
  if (isAsked && !/^y(es)?$/i.test((await ask("Copy them? [y/N] ", flags)) ?? ""))
    throw cancelledError();
}
