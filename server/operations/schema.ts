import { z } from "zod";
import { DIALECTS, type DialectName } from "../../contracts/dialects";
import type { Database } from "../../contracts/engine";
import { ALLOWABLE } from "../../contracts/jobs";
import type { Schema, ScratchServer } from "../../contracts/schema";
import { approvalRequired, needsApproval } from "../approvals/binding";
import { StudioError } from "../base/errors";
import { bareDatabase, looksLikeUrl } from "../config/project";
import { draftMigration } from "../migrations/drafts/draft";
import { allowsDestruction, destructionError, planChangedError } from "../migrations/errors";
import { forgetStatus } from "../migrations/overview";
import { schemaCommandsFor } from "../migrations/schema/commands";
import { schemaRolesOf, scratchServerFor } from "../migrations/schema/roles";
import { requireSource, sourceOrEmpty } from "../migrations/sources/find-source";
import { followersOf, lookupFor, lookupIn } from "../migrations/sources/lookup";
import { targetFor } from "../migrations/targets";
import { asUrl } from "../runtime/engines";
import { withTemporaryDatabase } from "../runtime/registry";
import type { Context } from "./context";
import { historyFor, historyInput, historyToShow } from "./history";
import { ledgerToChange, runOptions } from "./migrations";
import { confirmInput, databaseInput, defineOperation, writableDatabase } from "./operation";
import { assertFilesWritable } from "./refs";

const syncInput = databaseInput.extend({ mode: z.enum(["init", "update"]) });

function commands(database: string, context: Context): ReturnType<typeof schemaCommandsFor> {
  return schemaCommandsFor(context.studio.project, context.getDatabase(database));
}

export const verifySchema = defineOperation({
  permission: "read",
  input: databaseInput,
  run: async ({ database }, context) => (await commands(database, context)).verify(context.signal),
});

export const planSync = defineOperation({
  permission: "read",
  input: syncInput,
  run: async ({ database, mode }, context) =>
    (await commands(database, context)).planSync(mode, context.signal),
});

export const syncSchema = defineOperation({
  permission: "migrate",
  input: syncInput.extend({
    ...confirmInput,
    planId: z.string().optional(),
    allow: z.array(z.enum(ALLOWABLE)).default([]),
  }),
  async run(input, context) {
    if (input.mode === "update" && context.getDatabase(input.database).settings.protected) {
      throw new StudioError({
        code: "forbidden",
        message: `The database "${input.database}" is protected.`,
        why: '"db update" is for development: it changes a schema and leaves no migration behind.',
        fix: 'Draft the change with "studio migration new", and apply that.',
      });
    }
    const database = writableDatabase(input, context);
    if (needsApproval(database))
      throw approvalRequired(input.database, '"db init" would change it without one.');
    const result = await (await commands(input.database, context)).sync({
      mode: input.mode,
      options: runOptions(context),
      approve({ id, steps }) {
        if (input.planId !== undefined && input.planId !== id) throw planChangedError();
        const destructive = steps
          .filter((step) => step.class === "destructive")
          .map(({ sql }) => sql);
        if (destructive.length && !allowsDestruction(input.allow))
          throw destructionError(destructive);
      },
    });
    forgetStatus(database);
    return result;
  },
  audit: { action: "schema.sync", result: (result) => result },
});

export const inferSchema = defineOperation({
  permission: "migrate",
  scope: "studio",
  input: databaseInput.extend({ force: z.boolean().default(false) }),
  async run({ database, force }, context) {
    const { signal } = context;
    assertFilesWritable(context.studio);
    return (await commands(database, context)).infer(force, signal);
  },
  audit: { action: "schema.infer" },
});

export const signDatabase = defineOperation({
  permission: "migrate",
  input: databaseInput.extend({ ...confirmInput, to: z.string().min(1).optional() }),
  async run(input, context) {
    const database = ledgerToChange(input, context);
    const { source, sign } = await commands(input.database, context);
    await requireSource(lookupFor(context.studio.project, database), database);
    const recorded = await sign(targetFor(source, database, input.to), runOptions(context));
    forgetStatus(database);
    return { recorded };
  },
  audit: { action: "migration.sign", result: (result) => result },
});

interface Side {
  schema: Schema;
  scratchServer: ScratchServer;
  dialect: DialectName;
}

function differentEnginesError(from: Side, to: Side): StudioError {
  return new StudioError({
    code: "unsupported",
    message: `A ${DIALECTS[from.dialect].label} schema cannot be compared with a ${DIALECTS[to.dialect].label} one.`,
    why: "Their types and objects do not correspond.",
    fix: "Choose two databases of the same engine.",
  });
}

/**
 * Without its tool's ledger. A database that has no history of its own, as one given by URL, is
 * taken to be migrated like `peer`.
 */
async function schemaToCompare(
  database: Database,
  peer: Database | undefined,
  { studio: { project }, signal }: Context,
): Promise<Side> {
  const { schema, scratchServer } = schemaRolesOf(database);
  const { dialect } = database.capabilities;
  const lookups = [database, ...(peer ? [peer] : [])].map((one) => lookupFor(project, one));
  const lookup = lookups.find((one) => !one.noneFor && one.dialect === dialect);
  const { ledger } = await sourceOrEmpty(lookup ?? lookupIn(project, dialect));
  return { schema: await schema.read(ledger, signal), scratchServer, dialect };
}

/** `from` and `to` are databases' names. In local mode they can also be URLs. */
export const compareDatabases = defineOperation({
  permission: "read",
  input: z.object({ from: z.string(), to: z.string() }),
  async run({ from, to }, context) {
    const { signal, caller, studio } = context;
    const takesUrls = caller.permissions.includes("configure") && !studio.team;
    const isFile = (name: string): boolean =>
      asUrl(name, studio.project.root) !== name &&
      !context.allDatabases().some(({ settings }) => settings.name === name);
    const named = (name: string): Database | undefined =>
      takesUrls && (looksLikeUrl(name) || isFile(name)) ? undefined : context.getDatabase(name);
    async function side(name: string, other: string): ReturnType<typeof schemaToCompare> {
      const database = named(name);
      const peer = named(other);
      if (database) return schemaToCompare(database, peer, context);
      return withTemporaryDatabase(
        {
          ...bareDatabase("other", asUrl(name, studio.project.root), studio.project.root),
          migrations: "none",
        },
        (lent) => schemaToCompare(lent, peer, context),
      );
    }
    const [before, after] = await Promise.all([side(from, to), side(to, from)]);
    if (before.dialect !== after.dialect) throw differentEnginesError(before, after);
    return before.scratchServer.compare(before.schema, after.schema, { signal });
  },
});

/**
 * What one migration does to the schema, found by running the history up to it on a scratch
 * database.
 */
export const readSchemaChange = defineOperation({
  permission: "read",
  input: historyInput.extend({ id: z.string() }),
  async run({ id, database }, context) {
    const { signal } = context;
    const lookup = await historyToShow(database, context);
    const source = await requireSource(lookup);
    const scratchServer = scratchServerFor(lookup.dialect);
    const earlier = source.historyBefore(id);
    const before = await scratchServer.build(earlier, { signal });
    const own = source.migrations.filter((migration) => migration.id === id);
    const after = await scratchServer.build([...earlier, ...own], { signal });
    return { changes: (await scratchServer.compare(before, after, { signal })).changes };
  },
});

export const migrationName = z
  .string()
  .trim()
  .regex(
    /^[\p{L}\p{N}][\p{L}\p{N}_ -]{0,99}$/u,
    "a name is up to 100 letters, digits, spaces, hyphens and underscores",
  )
  .transform((name) => name.replace(/ +/g, "_"));

export const newMigration = defineOperation({
  permission: "migrate",
  scope: "studio",
  input: z.object({
    name: migrationName,
    database: z.string().optional(),
    from: z.string().optional(),
    /** Pairs of a dropped name and its new one, or null when it really is dropped. */
    renames: z.array(z.tuple([z.string(), z.string().nullable()])).default([]),
    restAreDrops: z.boolean().default(false),
  }),
  async run({ name, database, from, renames, restAreDrops }, context) {
    const { signal } = context;
    assertFilesWritable(context.studio);
    const answers = { given: new Map(renames), restAreDrops };
    const lookup = await historyFor(database || undefined, context);
    const follower = database
      ? context.getDatabase(database)
      : followersOf(lookup, context.allDatabases())[0];
    return draftMigration(lookup, follower, { name, from, answers, signal });
  },
  audit: { action: "migration.new" },
});
