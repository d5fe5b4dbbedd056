import { z } from "zod";
import { INCIDENT_NAMES } from "../../contracts/demo";
import type { Database } from "../../contracts/engine";
import { StudioError } from "../base/errors";
import { STAGE, type Stage, setIncident } from "../demo/incidents";
import { databaseInput, defineOperation } from "./operation";

function stageOf({ state }: Database): Stage {
  const { stage } = state.get(STAGE);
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
  run: ({ database }, { getDatabase }) => ({
    incident: stageOf(getDatabase(database)).running?.name ?? null,
  }),
});

export const stageIncident = defineOperation({
  permission: "configure",
  input: databaseInput.extend({ incident: z.enum(INCIDENT_NAMES).nullable() }),
  run({ database, incident }, { getDatabase }) {
    setIncident(stageOf(getDatabase(database)), incident);
    return { incident };
  },
  audit: null,
});
