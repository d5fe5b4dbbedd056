import { z } from "zod";
import type { Caller, Permission } from "../access/caller";
import { getDatabase } from "../databases/registry";
import type { Database } from "../databases/types";
import { StudioError } from "../errors";
import { describeIssues } from "../validation";

export type { Caller };

/** One thing a user can do. Server actions, /api/v1 and the CLI all call it, so each rule is written once. */
export type Operation<Input, Output> = (caller: Caller, input: Input) => Promise<Output>;

interface Definition<Schema extends z.ZodType, Output> {
  permission: Permission;
  input: Schema;
  run(input: z.output<Schema>, caller: Caller): Output | Promise<Output>;
}

export function defineOperation<Schema extends z.ZodType, Output>(
  definition: Definition<Schema, Output>,
): Operation<z.input<Schema>, Output> {
  return async (caller, input) => {
    if (!caller.permissions.includes(definition.permission)) {
      throw new StudioError({
        code: "forbidden",
        message: "You may not do this.",
        why: `It needs the permission "${definition.permission}".`,
        fix: "Ask whoever runs this studio.",
      });
    }
    const parsed = definition.input.safeParse(input);
    if (parsed.success) return definition.run(parsed.data, caller);
    throw new StudioError({
      code: "invalid_input",
      message: "The request is not valid.",
      why: describeIssues(parsed.error),
      fix: "Correct the named field, and send it again.",
    });
  };
}

/** Text that reaches the database unchanged. The driver would turn half a surrogate pair into U+FFFD. */
export const exactText = z
  .string({ error: "expected text; numbers and booleans are sent as strings, so that no digit is lost" })
  .refine((text) => !text.includes("\0"), "PostgreSQL text cannot hold the NUL character")
  .refine((text) => text.isWellFormed(), "the text is not valid Unicode");

export const databaseInput = z.object({ database: z.string() });

/** For writes to a protected database: its name, as the user typed it. */
export const confirmInput = { confirm: z.string().optional() };

export function readOnlyError(subject: string): StudioError {
  return new StudioError({
    code: "read_only",
    message: `${subject} is read-only.`,
    why: "The studio was started with --read-only, or the config sets readOnly.",
    fix: "To write, start the studio without that setting.",
  });
}

/** The only way for an operation to get a database that it means to change. */
export function writableDatabase({
  database: name,
  confirm,
}: {
  database: string;
  confirm?: string | undefined;
}): Database {
  const database = getDatabase(name);
  if (database.settings.readOnly) throw readOnlyError(`The database "${name}"`);
  if (!database.settings.protected || confirm === name) return database;
  throw new StudioError({
    code: "confirmation_required",
    message: `The database "${name}" is protected.`,
    why: "A write to it must be confirmed with its name.",
    fix: `Type the name when asked. Scripts pass --confirm ${name}, or "confirm": "${name}" in the body.`,
  });
}
