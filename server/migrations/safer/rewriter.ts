// What a tool's module provides so that its migrations can be rewritten.

import type { Script } from "../../../contracts/migration-target";
import { StudioError } from "../../base/errors";
import { type CutFile, controlsTransactions } from "./statements";

export interface MigrationFile {
  id: string;
  file: string;
  text: string;
}

export interface Rewriter {
  /** What an apply runs of a file with this text. */
  sqlOf(text: string): string;
  /** The migrations that hold these statements, in order. The first takes the script's place. */
  layOut(cut: CutFile, script: Script, history: Script[]): MigrationFile[];
}

export function cannotRewrite(
  id: string,
  why: string,
  fix = "Copy the safer SQL from the review into the file yourself.",
): StudioError {
  return new StudioError({
    code: "unsupported",
    message: `The studio cannot rewrite ${id}. Nothing was written.`,
    why,
    fix,
  });
}

export function assertNoOwnTransactions(cut: CutFile, id: string, tool: string): void {
  if (controlsTransactions(cut))
    throw cannotRewrite(
      id,
      `It has a BEGIN or COMMIT of its own, and for ${tool} the safer version must set where transactions end.`,
    );
}
