import { expect, test } from "vitest";
import { createDatabase } from "../../../../test/support/database";
import { open } from "../../../../test/support/engine";
import { hold } from "../../../../test/support/monitoring";
import { createProject } from "../../../../test/support/project";
import { loadProject } from "../../../config/project";
import { checksFor, runChecks } from "../../../health/run-checks";

test("a check that the server's settings or missing statistics blind is skipped, and says why", async () => {
  const witness = await createDatabase(`
    CREATE TABLE wide (text text) WITH (autovacuum_enabled = false, fillfactor = 10);
    INSERT INTO wide SELECT repeat('x', 500) FROM generate_series(1, 1400)`);
  await witness.rows("VACUUM wide");
  await witness.rows(`ALTER DATABASE ${witness.name} SET track_counts = off`);
  await hold(witness.url, "SET track_activities = off; BEGIN");
  const project = await loadProject({ cwd: createProject(), env: {} });
  const database = open(witness.url, { name: witness.name });
  const causes = {
    "long-queries": "track_activities",
    "idle-transactions": "track_activities",
    "blocked-locks": "track_activities",
    "unused-indexes": "track_counts",
    "dead-rows": "track_counts",
    "stale-statistics": "track_counts",
    bloat: "no statistics",
    "cache-hit-rate": "track_counts",
  };
  expect(
    await runChecks(project, database, checksFor(project, database, Object.keys(causes)), 0),
  ).toMatchObject(
    Object.entries(causes).map(([id, cause]) => ({
      id,
      status: "skipped",
      summary: expect.stringContaining(cause),
    })),
  );
});
