// Prisma 8 has Prisma Next's commands, with a few other spellings and another form of answer.

import { EMPTY_TARGET } from "../../../../contracts/migrations";
import { addressOf } from "../../../config/discovery/address";
import { splitOnce } from "../../../databases/shared/url-parts";
import { jsonIn } from "../../installed-tool";

interface Envelope {
  result?: object;
  error?: { nextActions?: { label: string; command?: string }[] };
}

export function argsForPrisma8(args: string[], url: string | undefined): string[] {
  // It takes consent to a loss of data as the database's name.
  const consent = ["--confirm", splitOnce(addressOf(url ?? ""), "/")[1]];
  const spelt = args
    .map((arg) => (arg === EMPTY_TARGET ? "@empty" : arg))
    .flatMap((arg) => (arg === "--yes" ? consent : arg));
  if (args[0] === "migrate") return ["db", ...spelt];
  return args[1] === "sign" ? [...spelt, "--no-advance-ref"] : spelt;
}

/** It prints one event a line. The last of the kind "result" holds the answer. */
export function answerOfPrisma8<T>(output: { stdout: string; stderr: string }): T {
  const line = output.stdout.split("\n").findLast((text) => text.startsWith('{"kind":"result"'));
  const { result, error } = jsonIn<{ envelope: Envelope }>(
    "prisma",
    line ? { ...output, stdout: line } : { stdout: "", stderr: output.stderr + output.stdout },
  ).envelope;
  if (!error) return { ok: true, ...result } as T;
  const fix = error.nextActions?.map(({ label, command }) =>
    command ? `${label}: ${command}.` : `${label}.`,
  );
  return { ...error, ok: false, fix: fix?.join(" ") || undefined } as T;
}
