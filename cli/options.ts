import { InvalidArgumentError, Option } from "commander";
import type { Allowance } from "../contracts/jobs";
import { ALLOWABLE } from "../contracts/jobs";
import { isStudioError } from "../server/base/errors";
import { ask, type Context } from "./context";

export interface AllowFlags {
  allow?: Allowance[];
}

export interface RehearsalFlags {
  withData?: boolean;
  schemaOnly?: boolean;
}

/** Undefined leaves the choice to the config. */
export function dataFrom({ withData, schemaOnly }: RehearsalFlags): boolean | undefined {
  return schemaOnly ? false : withData;
}

export function listOf(known: readonly string[]): (text: string, earlier?: string[]) => string[] {
  return (text, earlier = []) => {
    const kinds = text.split(",").map((kind) => kind.trim());
    if (kinds.every((kind) => known.includes(kind))) return [...earlier, ...kinds];
    throw new InvalidArgumentError(`Choose from: ${known.join(", ")}.`);
  };
}

export const confirmOption = (): Option =>
  new Option("--confirm <name>", "the name of the database, if it is protected");
export const toOption = (): Option =>
  new Option("--to <ref-or-id>", "the target (default: the database's ref, or else the head)");
export const refOption = (): Option =>
  new Option("--ref <name>", "another name for --to").conflicts("to");
export const withDataOption = (): Option =>
  new Option("--with-data", "rehearse on a copy of the rows").conflicts("schemaOnly");
export const schemaOnlyOption = (): Option =>
  new Option("--schema-only", "rehearse on empty tables, and copy no rows");
export const allowOption = (): Option =>
  new Option("--allow <kinds>", "go on despite these, separated by commas").argParser(
    listOf(ALLOWABLE),
  );

/** Runs a write. If it needs an --allow, asks at the terminal and runs it again. */
export async function withConsent<T>(
  { flags }: Context<AllowFlags>,
  write: (allow: Allowance[]) => Promise<T>,
): Promise<T> {
  for (let allow = flags.allow ?? []; ; ) {
    try {
      return await write(allow);
    } catch (error) {
      const kinds =
        isStudioError(error, "confirmation_required") &&
        (error.body.details?.kinds as Allowance[] | undefined);
      if (
        !kinds ||
        !/^y(es)?$/i.test(
          (await ask(
            `${error.body.why}\nGo on despite this (${kinds.join(", ")})? [y/N] `,
            flags,
          )) ?? "",
        )
      )
        throw error;
      allow = [...allow, ...kinds];
    }
  }
}
