import { z } from "zod";
import type { Database } from "../../contracts/engine";
import { ALLOWABLE } from "../../contracts/jobs";
import type { Language } from "../../contracts/migrations";
import type { Schema } from "../../contracts/schema";
import { approvalRequired, needsApproval } from "../approvals/binding";
import { StudioError } from "../base/errors";
import { bareDatabase, looksLikeUrl } from "../config/project";
import { assertComparesSchemas } from "../databases/shared/unsupported";
import { draftMigration } from "../migrations/drafts/draft";
import { allowsDestruction, destructionError, planChangedError } from "../migrations/errors";
import { forgetStatus } from "../migrations/overview";
import { schemaCommandsFor } from "../migrations/schema/commands";
import { requireSource, sourceOrEmpty } from "../migrations/sources/find-source";
import { targetFor } from "../migrations/targets";
import { defaultScratchServer } from "../runtime/engines";
import { withTemporaryDatabase } from "../runtime/registry";
import type { Context } from "./context";
import { historyInput, languageFor, sourceFor } from "./history";
import { ledgerToChange, runOptions } from "./migrations";
import { confirmInput, databaseInput, defineOperation, writableDatabase } from "./operation";
import { assertFilesWritable } from "./refs";

const syncInput = databaseInput.extend({ mode: z.enum(["init", "update"]) });

function commands(database: string, context: Context): ReturnType<typeof schemaCommandsFor> {
  assertComparesSchemas(context.getDatabase(database));
  return schemaCommandsFor(context.studio.project);
}

const firstThatSpeaks = (language: Language, context: Context): Database | undefined =>
  context.allDatabases().find(({ capabilities }) => capabilities.language === language);

export const verifySchema = defineOperation({
  permission: "read",
  input: databaseInput,
  run: async ({ database }, context) =>
    (await commands(database, context)).verify(context.getDatabase(database), context.signal),
});

export const planSync = defineOperation({
  permission: "read",
  input: syncInput,
  run: async ({ database, mode }, context) =>
    (await commands(database, context)).planSync(
      context.getDatabase(database),
      mode,
      context.signal,
    ),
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
    const result = await (await commands(input.database, context)).sync(database, {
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
    return (await commands(database, context)).infer(context.getDatabase(database), force, signal);
  },
  audit: { action: "schema.infer" },
});

export const signDatabase = defineOperation({
  permission: "migrate",
  input: databaseInput.extend({ ...confirmInput, to: z.string().min(1).optional() }),
  async run(input, context) {
    const database = ledgerToChange(input, context);
    const { source, sign } = await commands(input.database, context);
    await requireSource(context.studio.project, "sql", database);
    const recorded = await sign(
      database,
      targetFor(source, database, input.to),
      runOptions(context),
    );
    forgetStatus(database);
    return { recorded };
  },
  audit: { action: "migration.sign", result: (result) => result },
});

/** `from` and `to` are databases' names. In local mode they can also be URLs. */
export const compareDatabases = defineOperation({
  permission: "read",
  input: z.object({ from: z.string(), to: z.string() }),
  async run({ from, to }, context) {
    const { signal, caller } = context;
    const { project } = context.studio;
    const { ledger } = await sourceOrEmpty(project);
    const read = async (database: Database): Promise<[Schema, Database]> => [
      await assertComparesSchemas(database).schema.read(ledger, signal),
      database,
    ];
    const side = (name: string): ReturnType<typeof read> =>
      looksLikeUrl(name) && caller.permissions.includes("configure") && !context.studio.team
        ? withTemporaryDatabase(bareDatabase("other", name, project.root), read)
        : read(context.getDatabase(name));
    const [[before, { scratchServer }], [after]] = await Promise.all([side(from), side(to)]);
    return scratchServer.compare(before, after, { signal });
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
    const source = await sourceFor(database, context);
    const scratchServer =
      firstThatSpeaks(source.language, context)?.scratchServer ?? defaultScratchServer();
    const earlier = source.historyBefore(id);
    const before = await scratchServer.build(earlier, { signal });
    const after = await scratchServer.build(
      [...earlier, ...source.migrations.filter((migration) => migration.id === id)],
      {
        signal,
      },
    );
    return { changes: (await scratchServer.compare(before, after, { signal })).changes };
  },
});

export const newMigration = defineOperation({
  permission: "migrate",
  scope: "studio",
  input: z.object({
    name: z
      .string()
      .trim()
      .regex(
        /^[\p{L}\p{N}][\p{L}\p{N}_ -]{0,99}$/u,
        "a name is up to 100 letters, digits, spaces, hyphens and underscores",
      )
      .transform((name) => name.replace(/ +/g, "_")),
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
    const language = await languageFor(database || undefined, context);
    return draftMigration(
      context.studio.project,
      language,
      database ? context.getDatabase(database) : firstThatSpeaks(language, context),
      {
        name,
        from,
        answers,
        signal,
      },
    );
  },
  audit: { action: "migration.new" },
});
