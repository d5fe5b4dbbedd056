import { z } from "zod";
import { planBaseline, recordBaseline } from "../migrations/baseline";
import { forgetStatus } from "../migrations/overview";
import { ledgerToChange, runOptions } from "./migrations";
import { confirmInput, databaseInput, defineOperation } from "./operation";

const baselineInput = databaseInput.extend({ to: z.string().min(1) });

export const previewBaseline = defineOperation({
  permission: "read",
  input: baselineInput,
  run: ({ database, to }, { studio, getDatabase, signal }) =>
    planBaseline(studio.project, getDatabase(database), to, signal),
});

export const baselineDatabase = defineOperation({
  permission: "migrate",
  input: baselineInput.extend({
    ...confirmInput,
    allow: z.array(z.enum(["drift", "all"])).default([]),
  }),
  async run(input, context) {
    const database = ledgerToChange(input, context);
    const { project } = context.studio;
    const baseline = await recordBaseline(project, database, input, runOptions(context));
    forgetStatus(database);
    return baseline;
  },
  audit: {
    action: "migration.baseline",
    result: ({ recorded, drift }) => ({ recorded, differences: drift?.length ?? null }),
  },
});
