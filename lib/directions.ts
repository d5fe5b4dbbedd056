import type { Direction } from "../contracts/migrations";

interface RunWords {
  /** Of the command and the route. */
  command: "apply" | "rollback";
  verb: string;
  done: string;
  doing: string;
  noun: string;
  /** Stands before the database's name. */
  preposition: string;
}

const WORDS: Record<Direction, RunWords> = {
  up: {
    command: "apply",
    verb: "Apply",
    done: "Applied",
    doing: "Applying",
    noun: "Apply",
    preposition: "to",
  },
  down: {
    command: "rollback",
    verb: "Roll back",
    done: "Rolled back",
    doing: "Rolling back",
    noun: "Rollback",
    preposition: "on",
  },
};

/** How to speak of running a plan, a job or a request. */
export function wordsFor({ direction }: { direction?: Direction | undefined }): RunWords {
  return WORDS[direction ?? "up"];
}
