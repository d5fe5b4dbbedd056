import { expect, onTestFinished, test, vi } from "vitest";
import { createDatabase } from "../../../test/support/database";
import { studioWith } from "../../../test/support/databases-here";
import { checkHealth } from "../../operations/health";
import { monitorOf } from "../monitor";

const TABLE = "CREATE TABLE t (id int PRIMARY KEY)";

async function watch() {
  const stderr = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => stderr.mockRestore());
  const witness = await createDatabase();
  const here = await studioWith({ shop: { url: witness.url } }, { "migrations/1_t.sql": TABLE });
  const { alerts } = monitorOf(here.studio.databases.get("shop"));
  const firing = () => alerts.firing().map(({ rule }) => rule);
  const soon = () => expect.poll(() => here.sample(5).then(firing));
  return { ...here, witness, alerts, soon };
}

test("the alert for drift recovers once the drift is mended, long before the checks are due", async () => {
  const { witness, caller, clock, soon } = await watch();
  await witness.rows("CREATE TABLE stray (id int PRIMARY KEY)");
  const { checks } = await checkHealth(caller, { database: "shop", only: "drift" });
  expect(checks).toMatchObject([{ status: "fail" }]);
  await soon().toEqual(["check:drift"]);

  await witness.rows("DROP TABLE stray");
  const mendedAt = clock.now();
  await soon().toEqual([]);
  expect(clock.now() - mendedAt).toBeLessThan(290_000);
});

test.each(["drift", "no-longer-a-check"])(
  "an alert for %s that an earlier process raised recovers too",
  async (id) => {
    const { alerts, clock, soon } = await watch();
    const since = clock.now();
    const stored = { id, database: "shop", rule: `check:${id}`, title: "", summary: "", since };
    alerts.restore([{ ...stored, resolvedAt: null, delivery: null }], since);
    await soon().toEqual([]);
  },
);
