import { createDatabase } from "../test/support/database";
import { level, otlp } from "../test/support/otel";
import { expect, expectAccessible, test } from "./fixtures";

test("a pool that comes by OTLP is listed, with what it does not tell as unknown", async ({
  page,
  launch,
}) => {
  const witness = await createDatabase();
  const studio = await launch([witness.url], { env: { STUDIO_INGEST_TOKEN: "push-only" } });
  await page.goto(`${studio.origin}/db/default/monitoring`);
  await expect(page.getByText("Authorization=Bearer%20push-only")).toBeVisible();
  const push = (token: string) =>
    fetch(`${studio.origin}/v1/metrics`, {
      method: "POST",
      headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
      body: JSON.stringify(otlp([level("count", 3, { state: "used" }), level("max", 8)])),
    });
  expect((await push("wrong")).status).toBe(401);
  expect((await push("push-only")).status).toBe(200);
  const row = page.getByRole("row", { name: /billing/ });
  await expect(row).toContainText("3 of 8");
  await expect(row).toContainText("Unknown");
  await expect(
    page.getByText("does not report db.client.connection.pending_requests").first(),
  ).toBeVisible();
  await expectAccessible(page);
});
