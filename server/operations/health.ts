import { z } from "zod";
import { checksFor, runChecks } from "../health/run-checks";
import { databaseInput, defineOperation } from "./operation";
import { atLeader } from "./owning-replica";

const FRESH_MS = 2000;
const SLOW_CACHED_MS = 60_000;
const QUICK_CACHED_MS = 5000;

export const checkHealth = defineOperation({
  owningReplica: atLeader("health.check"),
  permission: "read",
  showsQueries: true,
  input: databaseInput.extend({
    /** Ids, separated by commas. */
    only: z.string().optional(),
    speed: z.enum(["quick", "slow"]).optional(),
    /** For a page that many may open: recent results will do. */
    cached: z.stringbool().default(false),
  }),
  async run({ database: name, only, speed, cached }, { studio, getDatabase }) {
    const { project } = studio;
    const database = getDatabase(name);
    const checks = checksFor(
      project,
      database,
      only?.split(",").map((id) => id.trim()),
    ).filter(({ slow }) => speed !== (slow ? "quick" : "slow"));
    const cachedMs = speed === "slow" ? SLOW_CACHED_MS : QUICK_CACHED_MS;
    const maxAgeMs = cached ? cachedMs : FRESH_MS;
    return { database: name, checks: await runChecks(project, database, checks, maxAgeMs) };
  },
});
