import type { Command } from "commander";
import type { FileChange, SaferVersion } from "../../contracts/safer-version";
import { DIFF_MARKS, diffLines } from "../../lib/line-diff";
import { describeProof } from "../../lib/safer-version";
import { reviewMigrations } from "../../server/operations/migrations";
import { proposeSaferVersion, writeSaferVersion } from "../../server/operations/safer-version";
import { action, ask, reachable } from "../context";
import {
  dataFrom,
  type RehearsalFlags,
  schemaOnlyOption,
  toOption,
  withDataOption,
} from "../options";
import { styled } from "../output";
import { reviewLines } from "./print-review";
import { reviewPrinter, warnOfRemoteCopy } from "./rehearsal";

const STYLES = { same: "dim", gap: "dim", removed: "red", added: "green" } as const;

function fileLines({ path, before, after }: FileChange): string[] {
  return [
    styled("bold", before === null ? `${path} (new)` : path),
    ...diffLines(before ?? "", after).map(({ kind, text }) =>
      styled(STYLES[kind], `${DIFF_MARKS[kind]} ${text}`),
    ),
    "",
  ];
}

function proposalLines({ files, proof, notes }: SaferVersion): string[] {
  return [...files.flatMap(fileLines), ...describeProof(proof), ...notes];
}

const fix = action<RehearsalFlags & { to?: string; write?: boolean }>(async (context) => {
  const { flags, args, out, caller } = context;
  const database = await reachable(context);
  await warnOfRemoteCopy(context);
  const input = { database, to: flags.to, data: dataFrom(flags), onProgress: reviewPrinter(out) };
  const { id, ...proposal } = await proposeSaferVersion(caller, {
    ...input,
    migration: args[0] ?? "",
  });
  if (!flags.json) out.essential(proposal, proposalLines({ id, ...proposal }).join("\n"));
  if (!flags.write && !/^y(es)?$/i.test((await ask("Write it? [y/N] ", flags)) ?? "")) {
    out.result({ ...proposal, written: false }, () => [
      "Nothing was written. To write it, add --write.",
    ]);
    return true;
  }
  const { migrations } = await writeSaferVersion(caller, { database, id });
  const to = flags.to === proposal.migration ? migrations.at(-1) : flags.to;
  const review = await reviewMigrations(caller, { ...input, to });
  out.result({ ...proposal, written: true, review }, () => [
    "",
    "It is written. The plan is now:",
    ...reviewLines(review, input.data),
  ]);
  return true;
});

export function addFixCommand(migration: Command): void {
  migration
    .command("fix")
    .description("show the safer version of a pending migration, and offer to write it")
    .argument("<id>")
    .addOption(toOption())
    .addOption(withDataOption())
    .addOption(schemaOnlyOption())
    .option("--write", "write it without asking, and review the plan again")
    .action(fix);
}
