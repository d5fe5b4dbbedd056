import { basename, join, resolve } from "node:path";
import { StudioError } from "../../../base/errors";
import { type Draft, NOTHING_TO_DRAFT } from "../../drafts/draft-types";
import { prismaDeclaration } from "../../drafts/index-declarations";
import { settleRenames } from "../../drafts/renames";
import { findTarget } from "../../targets";
import type { DraftJob } from "../tool";
import { runPrismaNext } from "./command";
import { readEmittedContract } from "./contract";
import { type PrismaNextSource, readPrismaNext } from "./source";

interface Planned {
  noOp: boolean;
  dir?: string;
  pendingPlaceholders?: boolean;
  preview?: { statements: { text: string }[] };
}

export async function draftWithPrismaNext({
  source: before,
  name,
  answers,
  from,
  index,
  signal,
}: DraftJob<PrismaNextSource>): Promise<Draft> {
  if (index) {
    const declaration =
      prismaDeclaration(index, "your contract") ??
      `Declare this in your contract:\n${index.inTransaction.up}`;
    const note = `Prisma Next plans each migration from the contract. ${declaration}\nThen draft a new migration.`;
    return { ...NOTHING_TO_DRAFT, note };
  }
  const { root } = before;
  await runPrismaNext(root, ["contract", "emit"], { signal });
  // Read again, since the head follows the emitted contract.
  const source = await readPrismaNext(before.dir, root);
  const origin = source.stateFor(
    from ? findTarget(source, source.refs.list(), from) : { node: null },
  );
  const [rename] = settleRenames(
    source.contractAt(origin)?.tables ?? [],
    (await readEmittedContract(root))?.tables ?? [],
    answers,
  );
  if (rename) {
    throw new StudioError({
      code: "tool_failed",
      message: "Prisma Next cannot plan a rename. Nothing was written.",
      why: `It would drop ${rename.column ?? rename.table} with its data, and add ${rename.to}.`,
      fix: 'Keep the name in the database with @map, or write the migration by hand with "prisma-next migration new".',
    });
  }
  // Without --from it would plan from an empty database, whatever history there is.
  const planned = await runPrismaNext<Planned>(
    root,
    ["migration", "plan", "--name", name, "--from", origin],
    {
      signal,
    },
  );
  if (planned.noOp || !planned.dir) return NOTHING_TO_DRAFT;
  return {
    id: basename(planned.dir),
    file: join(resolve(root, planned.dir), "migration.ts"),
    sql: planned.preview?.statements.map(({ text }) => `${text};\n`).join("\n") ?? "",
    note: planned.pendingPlaceholders
      ? "It has placeholders. Fill them in and run migration.ts; until then it cannot be applied."
      : undefined,
  };
}
