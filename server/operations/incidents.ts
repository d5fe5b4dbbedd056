import { z } from "zod";
import type { Incident, IncidentList } from "../../contracts/incidents";
import { incidentAsMarkdown } from "../../lib/incident-markdown";
import { StudioError, toErrorBody } from "../base/errors";
import { incidentUrl } from "../incidents/link";
import { recorderOf } from "../incidents/recorder";
import { INCIDENT_ID, MAX_INCIDENTS } from "../incidents/store";
import { keeperOf } from "../monitoring/history/keeper";
import { shelfOf } from "../monitoring/history/shelf";
import { databaseInput, defineOperation } from "./operation";
import { atLeader } from "./owning-replica";

const incidentInput = databaseInput.extend({ id: z.string() });

export const listIncidents = defineOperation({
  owningReplica: atLeader("incidents.list"),
  permission: "read",
  showsQueries: true,
  input: databaseInput,
  async run({ database: name }, { studio, getDatabase }): Promise<IncidentList> {
    const database = getDatabase(name);
    const recorder = recorderOf(database);
    const keeper = keeperOf(studio, database);
    await keeper?.restored();
    try {
      const incidents = await recorder.list(shelfOf(studio, database));
      return { incidents, problem: keeper?.problem ?? null };
    } catch (error) {
      return { incidents: await recorder.list(undefined), problem: toErrorBody(error) };
    }
  },
});

export const readIncidentRecord = defineOperation({
  owningReplica: atLeader("incidents.read"),
  permission: "read",
  showsQueries: true,
  input: incidentInput,
  async run({ database: name, id }, { studio, getDatabase }): Promise<Incident> {
    const database = getDatabase(name);
    await keeperOf(studio, database)?.restored();
    const found =
      INCIDENT_ID.test(id) && (await recorderOf(database).find(shelfOf(studio, database), id));
    if (found) return { ...found, database: name };
    throw new StudioError({
      code: "not_found",
      message: `"${name}" has no such incident.`,
      why: `Records are kept for 30 days, and only the newest ${MAX_INCIDENTS} of each database.`,
      fix: "Choose one from the list of incidents.",
    });
  },
});

export const readIncidentMarkdown = defineOperation({
  permission: "read",
  input: incidentInput,
  async run(input, { caller, studio, getDatabase }) {
    // Written from the record as this caller may see it.
    const incident = await readIncidentRecord(caller, input);
    const markdown = incidentAsMarkdown(incident, {
      url: incidentUrl(studio, incident.database, incident.id),
      isSql: getDatabase(input.database).capabilities.language === "sql",
    });
    return { markdown };
  },
});
