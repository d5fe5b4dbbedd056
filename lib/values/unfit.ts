import type { Phrase } from "../../contracts/phrases";
import { withFlags } from "../phrases";

/** A value that cannot be stored as it is. The message is a clause, to follow the value's place. */
export class Unfit extends Error {
  override readonly name = "Unfit";
  readonly fix: string;

  constructor(
    problem: string,
    readonly fixPhrase: Phrase = "Correct the value.",
    /** The convention under which it could not be read, where another might do. */
    readonly convention?: "decimal" | "order",
  ) {
    super(problem);
    this.fix = withFlags(fixPhrase);
  }
}

export const isUnfit = (error: unknown): error is Unfit =>
  error instanceof Error && error.name === "Unfit";

export function wouldRound(kept: string): Unfit {
  return new Unfit(
    `the column keeps ${kept}, so it would be rounded.`,
    "Round it yourself, or widen the column.",
  );
}

/** The problem and its fix, as sentences. */
export function explain({ message, fix }: Unfit): string {
  return `${message.charAt(0).toUpperCase()}${message.slice(1)} ${fix}`;
}
