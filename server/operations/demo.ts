import { z } from "zod";
import { INCIDENT_NAMES } from "../../contracts/demo";
import { StudioError } from "../base/errors";
import { setIncident, stages } from "../demo/incidents";
import { databaseInput, defineOperation } from "./operation";

function stageOf(database: string): NonNullable<ReturnType<typeof stages.get>> {
  const stage = stages.get(database);
  if (stage) return stage;
  throw new StudioError({
    code: "not_found",
    message: "Incidents can be staged only in the demo.",
    why: "They would harm a real database.",
    fix: 'Start it with "studio --demo".',
  });
}

export const readIncident = defineOperation({
  permission: "read",
  input: databaseInput,
  run: ({ database }) => ({ incident: stageOf(database).running?.name ?? null }),
});

export const stageIncident = defineOperation({
  permission: "configure",
  input: databaseInput.extend({ incident: z.enum(INCIDENT_NAMES).nullable() }),
  run({ database, incident }) {
    setIncident(stageOf(database), incident);
    return { incident };
  },
  audit: null,
});
