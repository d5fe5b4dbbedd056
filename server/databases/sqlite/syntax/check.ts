import type { SyntaxFault } from "../../sql/parser";
import { BracketDepth } from "../../sql/syntax/depth";
import { symbolOf } from "../../sql/syntax/tokens";
import { takeProcess } from "../connection/process";
import { Session } from "../connection/session";
import type { Piece } from "./split";

function ownFault({ sql, from, tokens }: Piece): SyntaxFault | undefined {
  if (sql.includes("\0"))
    return {
      message: "The statement holds a NUL character.",
      at: from + sql.indexOf("\0"),
      why: "SQLite would read nothing after it.",
      fix: "Remove it. In a text, write char(0).",
    };
  if (symbolOf(tokens[0]) !== "." || !tokens[1]) return undefined;
  return {
    message: `.${tokens[1].text} is a command of the sqlite3 program, and not SQL.`,
    at: from,
    fix: "Remove it, or write what it does in SQL.",
  };
}

function depthFault({ from, tokens }: Piece): SyntaxFault | undefined {
  const brackets = new BracketDepth();
  for (const token of tokens) {
    const fault = brackets.add(symbolOf(token), from + token.from);
    if (fault) return fault;
  }
  return undefined;
}

/** Asks SQLite's own parser about each statement. No file is opened. */
export async function findFaults(pieces: Piece[]): Promise<(SyntaxFault | undefined)[]> {
  if (pieces.length === 0) return [];
  const session = new Session(":memory:", takeProcess());
  try {
    const faults = await session.ask({ op: "check", statements: pieces.map(({ sql }) => sql) });
    return pieces.map((piece, index) => {
      const fault = faults[index] ?? undefined;
      const found = fault && { message: fault.message.slice(0, 200), at: piece.from + fault.at };
      return ownFault(piece) ?? found ?? depthFault(piece);
    });
  } finally {
    await session.close();
  }
}
