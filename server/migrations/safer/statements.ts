// A migration's text cut into statements, so that some can be replaced and the rest kept as typed.

import type { Step } from "../../../contracts/migration-target";
import { holdsSql } from "../sources/sql-comments";

export interface Statement {
  /** The blank lines and comments before it, and any BEGIN or COMMIT of the author's. */
  lead: string;
  /** With its semicolon, if it has one. */
  sql: string;
  /** The rest of its last line, if that holds only a comment. */
  tail: string;
  /** It cannot run inside a transaction. */
  isAlone: boolean;
  /** A fix wants a new transaction to start here. */
  isAfterCommit: boolean;
}

export interface CutFile {
  statements: Statement[];
  /** What follows the last statement. */
  rest: string;
  lineEnd: string;
}

const ENDING = /(\s*;)?([ \t]*(?:--[^\r\n]*)?(?:\r\n|\r|\n|$))?/y;

function lineStartsIn(text: string): number[] {
  return [0, ...[...text.matchAll(/\r\n|\r|\n/g)].map((end) => end.index + end[0].length)];
}

/** Undefined if a step is not in the text as the parser gave it. */
export function cutIntoStatements(text: string, steps: Step[]): CutFile | undefined {
  const lineStarts = lineStartsIn(text);
  const statements: Statement[] = [];
  let read = 0;
  for (const { sql, line, transactional } of steps) {
    const start = text.indexOf(sql, Math.max(read, lineStarts[line - 1] ?? 0));
    if (start === -1) return undefined;
    ENDING.lastIndex = start + sql.length;
    const [, semicolon = "", tail = ""] = ENDING.exec(text) ?? [];
    const lead = text.slice(read, start);
    statements.push({
      lead,
      sql: sql + semicolon,
      tail,
      isAlone: !transactional,
      isAfterCommit: false,
    });
    read = start + sql.length + semicolon.length + tail.length;
  }
  return { statements, rest: text.slice(read), lineEnd: /\r\n|\r|\n/.exec(text)?.[0] ?? "\n" };
}

/** The statements of a fix, standing where the old one stood and keeping its comments. */
export function inPlaceOf(old: Statement, fix: CutFile, lineEnd: string): Statement[] {
  return fix.statements.map((statement, index, all) => ({
    ...statement,
    lead: index === 0 ? old.lead : "",
    tail: index === all.length - 1 ? old.tail : lineEnd,
    // Between its statements a fix has only comments and COMMITs.
    isAfterCommit: holdsSql(statement.lead),
  }));
}

export const textOf = ({ lead, sql, tail }: Statement): string => lead + sql + tail;

/** Whether the author wrote a BEGIN or a COMMIT. */
export function controlsTransactions({ statements, rest }: CutFile): boolean {
  return statements.some(({ lead }) => holdsSql(lead)) || holdsSql(rest);
}

/** The statements in groups that each run as one transaction, or alone. */
export function partsOf({ statements }: CutFile): Statement[][] {
  const parts: Statement[][] = [];
  for (const statement of statements) {
    const open = parts.at(-1);
    if (open && !open[0]?.isAlone && !statement.isAlone && !statement.isAfterCommit)
      open.push(statement);
    else parts.push([statement]);
  }
  return parts;
}
