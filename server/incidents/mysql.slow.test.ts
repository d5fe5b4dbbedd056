import { expect, test } from "vitest";
import { watchHere } from "../../test/support/monitoring-here";
import { createMysqlDatabase, forEachMysql } from "../../test/support/mysql";
import { eventually, holdMysql, startMysql } from "../../test/support/mysql-activity";
import { listIncidents, readIncidentRecord } from "../operations/incidents";

forEachMysql((server) => {
  test("a wait for a row is recorded with its holder, and shows in the load", async () => {
    const { url } = await createMysqlDatabase(
      server,
      "CREATE TABLE orders (id int PRIMARY KEY, note text); INSERT INTO orders VALUES (1, '')",
    );
    const here = await watchHere({ url });
    const holder = await holdMysql(url, "BEGIN");
    await holder.rows("UPDATE orders SET note = 'a'");
    const waiter = await startMysql(url, "UPDATE orders SET note = 'b'");
    async function record() {
      await here.clock.advance(1000);
      const { incidents } = await here.read(listIncidents);
      const found = incidents.find(({ kind }) => kind === "lock-queue");
      return found && here.read(readIncidentRecord, { id: found.id });
    }
    await eventually(async () => (await record())?.sessions).toContainEqual(
      expect.objectContaining({ id: waiter.id, blockedBy: [holder.id] }),
    );
    expect((await record()).load.statements).toMatchObject([
      { query: "UPDATE orders SET note = ?", wait: "Waiting for row lock" },
    ]);
  });
});
