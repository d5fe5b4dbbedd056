import { z } from "zod";
import type { Database } from "../../contracts/engine";
import type { Permission } from "../../contracts/roles";
import { ROLES } from "../../contracts/roles";
import { PERMISSIONS } from "../../lib/roles";
import { type Caller, hasHidden, isMaskedFor, permissionsOn } from "../access/caller";
import { assertVisible, hiddenNeighbours } from "../access/hidden";
import { hideNeighbours } from "../access/hide-neighbours";
import { hideQueries } from "../access/hide-queries";
import { type Audited, audited, isRefusal, recordRefusal } from "../audit/audit";
import { StudioError } from "../base/errors";
import { describeIssues } from "../base/validation";
import { errorWithoutQuotedValues, withoutQuotedValues } from "../masking/values";
import { withStudio } from "../runtime/studio";
import { assertMayUseSchema } from "./console-reach";
import { type Context, studioOf, withContext } from "./context";
import { findNulValue } from "./nul-values";
import { forwardToOwner, type OwningReplica } from "./owning-replica";

export type { Caller, Context };

/**
 * One thing a user can do. Server actions, /api/v1 and the CLI all call it, so each rule is written
 * once.
 */
export interface Operation<Input, Output> {
  (caller: Caller, input: Input): Promise<Output>;
  /** So that the API can name the fields that it does not take. */
  input: z.ZodType;
}

interface AuditRule<Input, Output> extends Pick<Audited<Output>, "action" | "isRead" | "isJob"> {
  /** By default, the whole input. */
  details?(input: Input, context: Context): object | Promise<object>;
  /** What to record of its result. Throwing records a failure. */
  result?(output: Output, context: Context): object | Promise<object>;
  override?(input: Input): boolean;
}

type Definition<Schema extends z.ZodType, Output> = {
  /**
   * Whose role counts: that on the input's `database` if it has one, that on the studio as a whole,
   * or the best that the caller has on any database.
   */
  scope?: "studio" | "any";
  /**
   * Its result holds other people's statements, which are left out for a caller who may not see
   * them.
   */
  showsQueries?: boolean;
  /** For one whose state lives in a single replica. Its input and output must be plain data. */
  owningReplica?: OwningReplica;
  input: Schema;
  run(input: z.output<Schema>, context: Context): Output | Promise<Output>;
} & (
  | {
      permission: "read" | "ingest" | "administer";
      audit?: AuditRule<z.output<Schema>, NoInfer<Output>>;
    }
  // Whatever may write says how it is audited, or says with null that it changes nothing that
  // lasts.
  | { permission: Permission; audit: AuditRule<z.output<Schema>, NoInfer<Output>> | null }
);

function permissionsFor(
  caller: Caller,
  scope: "studio" | "any" | undefined,
  database: string | undefined,
): Permission[] {
  if (scope !== "any") return permissionsOn(caller, scope === "studio" ? undefined : database);
  return [undefined, ...Object.keys(caller.grant?.databaseRoles ?? {})].flatMap((name) =>
    permissionsOn(caller, name),
  );
}

export function forbiddenError(permission: Permission): StudioError {
  const role = ROLES.find((candidate) => PERMISSIONS[candidate].includes(permission));
  return new StudioError({
    code: "forbidden",
    message: "You may not do this.",
    why: `It needs the permission "${permission}", which the role ${role} has.`,
    fix: "Ask an admin of this studio.",
  });
}

function invalidInputError(why: string): StudioError {
  return new StudioError({
    code: "invalid_input",
    message: "The request is not valid.",
    why,
    fix: "Correct the named field, and send it again.",
  });
}

function assertTakesValues(context: Context, database: string, input: unknown): void {
  const path = findNulValue(input);
  if (path === undefined) return;
  const { engine, capabilities } = context.getDatabase(database);
  if (!capabilities.spellings.textHoldsNul)
    throw invalidInputError(`${path}: the NUL character cannot be sent to ${engine}`);
}

export function defineOperation<Schema extends z.ZodType, Output>(
  definition: Definition<Schema, Output>,
): Operation<z.input<Schema>, Output> {
  const { permission, scope, audit, showsQueries, owningReplica, input: schema } = definition;
  const takesDatabase = schema instanceof z.ZodObject && "database" in schema.shape;

  async function perform(
    context: Context,
    database: string | undefined,
    raw: unknown,
  ): Promise<Output> {
    const { caller } = context;
    // Before all else, so that no other answer tells a hidden database from a missing one.
    if (database !== undefined && scope !== "studio" && hasHidden(caller))
      assertVisible(context.studio, caller, database);
    if (!caller.permissions.includes(permission)) throw forbiddenError(permission);
    const { data: input, error, success } = schema.safeParse(raw);
    if (!success) throw invalidInputError(describeIssues(error));
    if (database !== undefined) {
      assertTakesValues(context, database, input);
      assertMayUseSchema(database, input, permission === "write", context);
    }
    if (!audit) return definition.run(input, context);
    const details = audit.details
      ? await audit.details(input, context)
      : {
          ...(input as object),
          confirm: undefined,
          ...(scope !== "studio" && { database: undefined }),
        };
    const { result } = audit;
    return audited<Output>(
      caller.name,
      {
        ...audit,
        database,
        details,
        override: audit.override?.(input),
        result: result && ((output) => result(output, context)),
      },
      (auditEntry) => definition.run(input, { ...context, auditEntry }),
    );
  }

  /** Migrations and reviews run as the studio's own login, whose errors can quote any column. */
  function performMasked(
    context: Context,
    database: string | undefined,
    raw: unknown,
  ): Promise<Output> {
    const performing = perform(context, database, raw);
    if (!isMaskedFor(context.caller, database)) return performing;
    const mayQuote = permission === "migrate" || showsQueries;
    return performing.then(withoutQuotedValues, (error: unknown) =>
      Promise.reject(mayQuote ? errorWithoutQuotedValues(error) : error),
    );
  }

  async function runChecked(asker: Caller, input: unknown): Promise<Output> {
    const named = takesDatabase
      ? (input as { database?: unknown } | undefined)?.database
      : undefined;
    const database = typeof named === "string" ? named : undefined;
    const caller = { ...asker, permissions: permissionsFor(asker, scope, database) };
    try {
      const output = await withContext(studioOf(asker), caller, (context) =>
        performMasked(context, database, input),
      );
      if (!showsQueries) return output;
      const shown = hideNeighbours(
        output,
        hiddenNeighbours(studioOf(asker), caller, database ?? ""),
      );
      return caller.permissions.includes("inspect") ? shown : hideQueries(shown);
    } catch (error) {
      if (isRefusal(error))
        await recordRefusal(
          caller.name,
          { action: audit?.action ?? `access.${permission}`, database },
          error,
        );
      throw error;
    }
  }

  // The audit log and the team's stores take the studio from this scope.
  const runHere = async (asker: Caller, input: unknown): Promise<Output> =>
    withStudio(studioOf(asker), () => runChecked(asker, input));

  return Object.assign(owningReplica ? forwardToOwner(owningReplica, runHere) : runHere, {
    input: schema,
  });
}

/**
 * A value that reaches the database unchanged. A driver would turn half a surrogate pair into
 * U+FFFD. Whether it may hold a NUL depends on the engine, so its field must be one that
 * `findNulValue` knows.
 */
export const valueText = z
  .string({
    error: "expected text; numbers and booleans are sent as strings, so that no digit is lost",
  })
  .refine((text) => text.isWellFormed(), "the text is not valid Unicode");

/** A name, a statement or a remark. */
export const exactText = valueText.refine(
  (text) => !text.includes("\0"),
  "the text cannot hold the NUL character",
);

export const databaseInput = z.object({ database: z.string() });

/** For writes to a protected database: its name, as the user typed it. */
export const confirmInput = { confirm: z.string().optional() };

/** For the reads that may go to a replica. A query string gives it as text. */
export const primaryInput = {
  primary: z.union([z.boolean(), z.stringbool()], "expected true or false").optional(),
};

/** For whatever reviews a plan: whether to rehearse with data. A query string gives it as text. */
export const dataInput = {
  data: z.union([z.boolean(), z.stringbool()], "expected true or false").optional(),
};

export function listenerOf<T>(): z.ZodType<(value: T) => void, (value: T) => void> {
  return z.custom((value) => typeof value === "function");
}

export function readOnlyError(subject: string): StudioError {
  return new StudioError({
    code: "read_only",
    message: `${subject} is read-only.`,
    why: "The studio was started with --read-only, or the config sets readOnly.",
    fix: "To write, start the studio without that setting.",
  });
}

export interface WriteTarget {
  database: string;
  confirm?: string | undefined;
}

/** The only way for an operation to get a database that it means to change. */
export function writableDatabase(
  { database: name, confirm }: WriteTarget,
  context: Context,
): Database {
  const database = context.getDatabase(name);
  if (database.settings.readOnly) throw readOnlyError(`The database "${name}"`);
  if (!database.settings.protected || confirm === name) {
    context.beginWrite(database);
    return database;
  }
  throw new StudioError({
    code: "confirmation_required",
    message: `The database "${name}" is protected.`,
    why: "A write to it must be confirmed with its name.",
    fix: `Type the name when asked. Scripts pass --confirm ${name}, or "confirm": "${name}" in the body.`,
  });
}
