import { z } from "zod";
import { importOptions } from "../../contracts/import-options";
import { ALLOWABLE } from "../../contracts/jobs";
import type { TableEditPreview } from "../../contracts/table-edit-results";
import { type TableEdit, tableEdit } from "../../contracts/table-edits";
import { consentFor } from "../migrations/consent";
import { forgetStatus } from "../migrations/overview";
import { runEdit, saveEdit } from "../table-edits/finish";
import { inferTable } from "../table-edits/infer-table";
import { adviceFor } from "../table-edits/orm-advice";
import {
  type EditJob,
  migrationNameOf,
  planEdit,
  reviewEdit,
  whyNotRun,
  whyNotSave,
} from "../table-edits/plan";
import { withUpload } from "../transfer/import/uploads";
import { assertMayUseSchema } from "./console-reach";
import { runOptions } from "./migrations";
import { type Context, dataInput, defineOperation, writableDatabase } from "./operation";
import { assertFilesWritable } from "./refs";
import { tableInput } from "./row-inputs";
import { migrationName } from "./schema";

const editInput = tableInput.extend({ edit: tableEdit });
const reviewedInput = editInput.extend({ planId: z.string() });

function jobOf(
  input: { database: string; schema: string; table: string; edit: TableEdit },
  context: Context,
): EditJob {
  const { database, schema, table, edit } = input;
  assertMayUseSchema(database, input, true, context);
  if (edit.kind === "add-foreign-key") assertMayUseSchema(database, edit.references, true, context);
  return {
    project: context.studio.project,
    database: context.getDatabase(database),
    table: { schema, table },
    edit,
    signal: context.signal,
  };
}

export const previewTableEdit = defineOperation({
  permission: "migrate",
  showsQueries: true,
  input: editInput.extend(dataInput),
  async run(input, context): Promise<TableEditPreview> {
    const plan = await planEdit(jobOf(input, context));
    const withData = consentFor(context.caller, plan.project, plan.database, input.data);
    return {
      planId: plan.id,
      sql: plan.script.sql,
      review: await reviewEdit(plan, withData),
      advice: await adviceFor(plan),
      migrationName: migrationNameOf(plan),
      whyNotRun: whyNotRun(plan),
      whyNotSave: whyNotSave(plan),
    };
  },
  audit: null,
});

/** Strict, because a field such as "dryRun" must not be passed over. */
export const runTableEdit = defineOperation({
  permission: "migrate",
  input: reviewedInput
    .extend({ ...dataInput, allow: z.array(z.enum(ALLOWABLE)).default([]) })
    .strict(),
  async run(input, context) {
    // A protected database needs no confirmation here, since it is refused in any case.
    const database = writableDatabase({ ...input, confirm: input.database }, context);
    const job = { ...jobOf(input, context), database, signal: undefined };
    const result = await runEdit(job, {
      planId: input.planId,
      allow: input.allow,
      withData: consentFor(context.caller, job.project, database, input.data),
      // A write runs to its end even if the browser leaves.
      options: { ...runOptions(context), signal: undefined },
    });
    forgetStatus(database);
    return result;
  },
  audit: { action: "schema.edit", result: (result) => result },
});

/** It writes the project's files, which all databases share, so the role on the studio counts. */
export const saveTableEdit = defineOperation({
  permission: "migrate",
  scope: "studio",
  input: reviewedInput.extend({ name: migrationName.optional() }).strict(),
  async run(input, context) {
    assertFilesWritable(context.studio);
    const job = jobOf(input, context);
    const saved = await saveEdit(job, input.planId, input.name ?? migrationNameOf(job));
    forgetStatus(job.database);
    return saved;
  },
  audit: { action: "migration.new", result: ({ id }) => ({ id }) },
});

export const inferTableFromFile = defineOperation({
  owningReplica: { topic: "table.infer", madeBy: "upload" },
  permission: "migrate",
  input: tableInput.extend({ upload: z.string(), options: importOptions.prefault({}) }),
  run: ({ database, upload, options, ...table }, { studio, caller, signal, getDatabase }) =>
    withUpload(studio, upload, caller.name, (file) =>
      inferTable({ database: getDatabase(database), table, file, options }, signal),
    ),
  audit: null,
});
