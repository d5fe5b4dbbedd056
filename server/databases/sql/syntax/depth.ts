import type { SyntaxFault } from "../parser";

/** What is in brackets is read by recursion, by the lints and by the plan review. */
const MAX_DEPTH = 1000;

/** Follows the brackets of one statement. */
export class BracketDepth {
  private depth = 0;

  /** Gives a fault for a bracket that is too deep. `at` is the symbol's offset in the script. */
  add(symbol: string, at: number): SyntaxFault | undefined {
    if (symbol === ")" && this.depth > 0) this.depth--;
    if (symbol !== "(" || ++this.depth <= MAX_DEPTH) return undefined;
    return {
      message: `The statement has brackets more than ${MAX_DEPTH} levels deep.`,
      at,
      fix: "Write a long chain of conditions as a flat list, or split the statement.",
    };
  }
}
