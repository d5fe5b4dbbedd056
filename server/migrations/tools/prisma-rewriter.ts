// Prisma sends a file as one query, in which nothing can run outside a transaction. So each
// transaction of a safer version becomes a migration of its own.

import { dirname, join } from "node:path";
import type { Script } from "../../../contracts/migration-target";
import { assertNoOwnTransactions, cannotRewrite, type Rewriter } from "../safer/rewriter";
import { type CutFile, partsOf, textOf } from "../safer/statements";

function assertCanSplit(cut: CutFile, { id, down }: Script): void {
  assertNoOwnTransactions(cut, id, "Prisma Migrate");
  const why = "Prisma Migrate needs it split into several migrations";
  if (cut.statements.some(({ sql }) => /^SET\b/i.test(sql)))
    throw cannotRewrite(id, `${why}, and its SET would not reach the later ones.`);
  if (down) throw cannotRewrite(id, `${why}, and its down script would then undo them all.`);
}

function partId(id: string, index: number, count: number): string {
  if (index === 0) return id;
  return `${id}_part${String(index + 1).padStart(String(count).length, "0")}`;
}

export const prismaRewriter: Rewriter = {
  sqlOf: (text) => text,
  layOut(cut, script, history) {
    const parts = partsOf(cut);
    if (parts.length > 1) assertCanSplit(cut, script);
    const last = partId(script.id, parts.length - 1, parts.length);
    const between = history.find(({ id }) => id > script.id && id <= last);
    if (between)
      throw cannotRewrite(script.id, `${between.id} would run between the parts that it needs.`);
    return parts.map((part, index) => {
      const id = partId(script.id, index, parts.length);
      const text = part.map(textOf).join("") + (id === last ? cut.rest : "");
      return {
        id,
        file: join(dirname(dirname(script.file)), id, "migration.sql"),
        text: index === 0 ? text : text.trimStart(),
      };
    });
  },
};
