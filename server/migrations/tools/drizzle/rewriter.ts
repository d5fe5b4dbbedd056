// Drizzle runs all pending migrations in one transaction, so more files would not end it. But it
// sends each statement by itself, so a file can COMMIT that transaction and BEGIN another.

import { assertNoOwnTransactions, type Rewriter } from "../../safer/rewriter";
import { type CutFile, partsOf, type Statement, textOf } from "../../safer/statements";
import { withoutBreakpoints } from "./source";

const BREAKPOINT = "--> statement-breakpoint";

function withTransactionControl(cut: CutFile): Statement[] {
  const control = (sql: string): Statement => ({
    lead: "",
    sql,
    tail: cut.lineEnd,
    isAlone: false,
    isAfterCommit: false,
  });
  const statements: Statement[] = [];
  let isOpen = true;
  for (const [index, part] of partsOf(cut).entries()) {
    const isAlone = part[0]?.isAlone === true;
    if (isOpen && (isAlone || index > 0)) statements.push(control("COMMIT;"));
    if (!isAlone && index > 0) statements.push(control("BEGIN;"));
    statements.push(...part);
    isOpen = !isAlone;
  }
  // Drizzle goes on to record the migration, and to commit.
  return isOpen ? statements : [...statements, control("BEGIN;")];
}

function withBreakpoint(statement: Statement, next: Statement, lineEnd: string): string {
  const { lead, sql, tail } = statement;
  if ((tail + next.lead).includes(BREAKPOINT)) return textOf(statement);
  // A comment that ends the line would swallow the marker.
  const isCommented = tail.trim() !== "" || !sql.endsWith(";");
  const comment = isCommented ? tail.trimEnd() + lineEnd : "";
  return lead + sql + comment + BREAKPOINT + lineEnd;
}

export const drizzleRewriter: Rewriter = {
  sqlOf: withoutBreakpoints,
  layOut(cut, { id, file }) {
    assertNoOwnTransactions(cut, id, "Drizzle");
    const texts = withTransactionControl(cut).map((statement, index, all) => {
      const next = all[index + 1];
      return next ? withBreakpoint(statement, next, cut.lineEnd) : textOf(statement);
    });
    return [{ id, file, text: texts.join("") + cut.rest }];
  },
};
