import { onTestFinished } from "vitest";
import { localCaller } from "../../server/access/caller";
import { startSampling, startStudio, stopStudio } from "../../server/operations/lifecycle";
import { ManualClock } from "./clock";
import { changeUrl, query, uniqueName } from "./database";
import { createProject, type Files } from "./project";
import { packageRoot } from "./server";

/** A studio in this process with these configured databases, on a clock that the test moves. */
export async function studioWith(databases: object, files: Files = {}) {
  const cwd = createProject({ ...files, "studio.config.json": JSON.stringify({ databases }) });
  const clock = new ManualClock();
  const studio = await startStudio({ cwd, env: {}, packageRoot, readOnly: false, clock });
  onTestFinished(() => stopStudio(studio));
  return {
    studio,
    clock,
    caller: { ...localCaller(), studio },
    /** Starts the sampler if need be, and lets it take this many samples. */
    async sample(seconds = 1) {
      startSampling(studio);
      await clock.advance(seconds * 1000);
    },
  };
}

/** Marks a studio's connections, so that they can be counted on a server that other tests use. */
export function marked(server = process.env.SLUICE_TEST_SERVER) {
  const application = uniqueName("studio");
  return {
    url: (url: string) => changeUrl(url, { search: `application_name=${application}` }),
    /** The database of each connection. */
    async connections() {
      const sql = "SELECT datname FROM pg_stat_activity WHERE application_name = $1 ORDER BY 1";
      return (await query(server, sql, [application])).flat();
    },
  };
}
