import { createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { button, expect, test } from "./fixtures";

test("each database shows its own folder and tool", async ({ page, launch }) => {
  const databases = {
    shop: { url: (await createDatabase()).url },
    events: { url: (await createDatabase()).url, migrations: { dir: "events/migrations" } },
  };
  const cwd = createProject({
    "studio.config.json": JSON.stringify({ databases }),
    "migrations/1_init.sql": "CREATE TABLE orders (id int);",
    "migrations/2_total.sql": "ALTER TABLE orders ADD total int;",
    "events/migrations/1_init/migration.sql": "CREATE TABLE clicks (id int);",
  });
  const { origin } = await launch([], { cwd });
  await page.goto(origin);
  await expect(page.getByText("Migrations are pending on shop, events.")).toBeVisible();

  await page.goto(`${origin}/db/events/migrations?node=1_init&panel=node`);
  await expect(page.getByText("Prisma Migrate")).toBeVisible();
  await expect(page.getByText("public.clicks")).toBeVisible();
  await expect(page.getByText("2_total")).toHaveCount(0);
  await button(page, "New migration").click();
  await expect(page.getByText(/from the head to schema\.sql/)).toBeVisible();

  await page.goto(`${origin}/db/shop/migrations?node=1_init&panel=node`);
  await expect(page.getByText("SQL folder")).toBeVisible();
  await expect(page.getByText("public.orders")).toBeVisible();
});
