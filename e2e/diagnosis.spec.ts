import pg from "pg";
import { instrument } from "../instrument/index";
import { connect, createDatabase } from "../test/support/database";
import { expect, expectAccessible, test } from "./fixtures";

test("a root cause is shown with its effects and with what is hidden, and nothing is green", async ({
  page,
  launch,
}) => {
  const witness = await createDatabase("CREATE TABLE orders (id int)");
  const studio = await launch([await witness.createRole()], {
    env: { STUDIO_INGEST_TOKEN: "push" },
  });
  const holder = await connect(witness.url);
  const pool = instrument(new pg.Pool({ connectionString: witness.url, max: 2 }), {
    application: "shop",
    studio: { url: studio.origin, token: "push", intervalMs: 250 },
  });
  try {
    await holder.query("BEGIN; LOCK orders");
    const reads = Promise.all([1, 2, 3, 4, 5].map(() => pool.query("SELECT FROM orders")));
    await page.goto(`${studio.origin}/db/default/monitoring`);
    const diagnosis = page.getByRole("region", { name: "Queued behind one lock" });
    await expect(diagnosis).toContainText("Requests wait in the application. 3 requests wait");
    await expect(page.getByRole("main")).toContainText("GRANT pg_read_all_stats");
    await expectAccessible(page);

    await page.getByRole("link", { name: "Overview" }).click();
    await expect(page.getByRole("main")).toContainText(
      "As a result, requests wait in the application",
    );
    await holder.query("COMMIT");
    await reads;
    await expect(page.getByRole("main")).toContainText(
      "Locks and open transactions are not ruled out",
    );
    await expect(page.getByText("Connected", { exact: true })).toHaveCount(0);
  } finally {
    await holder.end();
    pool.$metrics.stop();
    await pool.end();
  }
});
