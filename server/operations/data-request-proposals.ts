// What someone asks to have approved, tried and counted without storing any of it.
import { z } from "zod";
import type { DataChange, DataPreview, RowTally } from "../../contracts/data-requests";
import type { Database } from "../../contracts/engine";
import { importOptions } from "../../contracts/import-options";
import type { Change, ChangeInput } from "../../contracts/tables";
import { describeImport, digestOfImport } from "../approvals/data/imports";
import { tallyChanges } from "../approvals/data/limit";
import { sampleChanges, sampleScript } from "../approvals/data/samples";
import { type Script, withScriptTransaction } from "../approvals/data/scripts";
import { StudioError } from "../base/errors";
import { countRecords, previewImport } from "../transfer/import/run-import";
import { withUpload } from "../transfer/import/uploads";
import { assertAllowed } from "./console-checks";
import { queryInput, settingsInput, sqlText } from "./console-input";
import { type Context, confirmInput, databaseInput, exactText } from "./operation";
import { remark } from "./request-inputs";
import { cellMap, changes } from "./row-inputs";

const MAX_RUNS = 100;
const MAX_STORED_LENGTH = 8_000_000;

const run = z.strictObject({
  sql: sqlText,
  at: z.int().min(0).optional(),
  parameters: cellMap.default(() => new Map()),
});

/** It has `sql`, or a table with `changes`, or a table with an `upload`. */
export const proposalInput = databaseInput
  .extend({
    ...confirmInput,
    title: exactText.trim().min(1, "say what the change is for").max(200),
    description: remark.default(""),
    ...run.partial({ sql: true }).shape,
    /** What ran before `sql` in the same transaction. */
    earlier: z.array(run).max(MAX_RUNS).default([]),
    settings: settingsInput,
    isolation: queryInput.shape.isolation,
    allow: z.array(z.literal("lint")).default([]),
    schema: exactText.optional(),
    table: exactText.optional(),
    changes: changes.optional(),
    upload: z.string().optional(),
    options: importOptions.prefault({}),
  })
  .strict();

type Input = z.output<typeof proposalInput>;

export interface Proposal extends RowTally {
  change: DataChange;
  preview: DataPreview;
}

/** It must pass every rule of the console, apart from the limit on rows. */
export async function checkedRun(
  database: Database,
  given: z.output<typeof run>,
  input: Pick<Input, "settings" | "isolation" | "allow" | "confirm">,
  context: Context,
): Promise<Script["runs"][number]> {
  const query = { ...input, ...given, database: database.settings.name, hold: false };
  const script = await database.console.prepare(query, false, context.signal);
  await assertAllowed(database, script, query, context);
  return {
    sql: given.sql.slice(script.span.from, script.span.to),
    parameters: [...given.parameters],
  };
}

async function proposeScript(
  database: Database,
  sql: string,
  input: Input,
  context: Context,
): Promise<Proposal> {
  const { earlier, at, parameters, settings, isolation, allow, confirm } = input;
  const { isolationLevels } = database.capabilities;
  const script: Script = {
    kind: "script",
    runs: [],
    settings: [...settings],
    isolation: isolationLevels.includes(isolation)
      ? isolation
      : (isolationLevels.at(-1) ?? isolation),
  };
  for (const one of [...earlier, { sql, at, parameters }])
    script.runs.push(
      await checkedRun(database, one, { settings, isolation, allow, confirm }, context),
    );
  const { studio, signal } = context;
  return withScriptTransaction(database, script, studio.project.console, signal, async (trial) => {
    const samples = await sampleScript(trial, script.runs);
    const tally = await trial.settle();
    const preview = {
      statements: script.runs.map((one) => one.sql),
      parameters: script.runs.flatMap((one) => one.parameters),
      samples,
      notes: [
        ...script.settings.map(([name, value]) => `It runs with ${name} = ${value}.`),
        ...trial.notes,
      ],
    };
    return { ...tally, change: script, preview };
  });
}

function asInput({ op, key, values, expected, defaults }: Change): ChangeInput {
  return { op, key: [...key], values: [...values], expected: [...expected], defaults };
}

async function proposeChanges(
  database: Database,
  table: { schema: string; table: string },
  staged: Change[],
): Promise<Proposal> {
  const { statements, effects, warnings = [] } = await database.rows.previewChanges(table, staged);
  const reached = effects.map(
    ({ effect, rows, table: other }) => `Rows of ${other} (${effect}): ${rows ?? "not counted"}.`,
  );
  const samples = [await sampleChanges(database, table, staged)];
  return {
    ...(await tallyChanges(database, table, staged)),
    change: { kind: "rows", ...table, changes: staged.map(asInput) },
    preview: { statements, parameters: [], samples, notes: [...reached, ...warnings] },
  };
}

function proposeImport(
  database: Database,
  table: { schema: string; table: string },
  { upload = "", options }: Input,
  { studio, caller, signal }: Context,
): Promise<Proposal> {
  return withUpload(studio, upload, caller.name, async (file) => {
    const job = { database, table, file, options };
    const preview = await previewImport(job, signal);
    if (preview.problem) throw new StudioError(preview.problem);
    return {
      rows: await countRecords(job, signal),
      mayBeMore: false,
      change: { kind: "import", ...table, file: file.name, digest: await digestOfImport(job) },
      preview: await describeImport(job, preview),
    };
  });
}

function tryOut(database: Database, input: Input, context: Context): Promise<Proposal> {
  const { sql, schema, table, changes: staged, upload } = input;
  const isOne = [sql, staged, upload].filter((one) => one !== undefined).length === 1;
  if (isOne && sql !== undefined) return proposeScript(database, sql, input, context);
  if (!isOne || schema === undefined || table === undefined)
    throw new StudioError({
      code: "invalid_input",
      message: "The request does not say what to change.",
      why: 'It takes either "sql", or "schema" and "table" with either "changes" or "upload".',
      fix: "Send exactly one of them.",
    });
  return staged
    ? proposeChanges(database, { schema, table }, staged)
    : proposeImport(database, { schema, table }, input, context);
}

export async function propose(
  database: Database,
  input: Input,
  context: Context,
): Promise<Proposal> {
  const proposal = await tryOut(database, input, context);
  if (JSON.stringify(proposal.change).length <= MAX_STORED_LENGTH) return proposal;
  throw new StudioError({
    code: "too_large",
    message: "The change is too large for a request.",
    why: `A request holds up to ${MAX_STORED_LENGTH / 1_000_000} million characters.`,
    fix: "Split it, or import the rows from a file.",
  });
}
