import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "@photostructure/sqlite";
import { cell, expect, expectAccessible, test } from "./fixtures";

test("a table is made from a file, and then changed from its structure panel", async ({
  page,
  launch,
}, { outputDir }) => {
  mkdirSync(outputDir, { recursive: true });
  const path = join(outputDir, "app.db");
  const app = new DatabaseSync(path);
  app.exec("CREATE TABLE regions (id INTEGER PRIMARY KEY)");
  app.close();
  const studio = await launch([path]);
  const press = (name: string) => page.getByRole("button", { name, exact: true }).click();

  await page.goto(`${studio.origin}/db/default/tables/main/regions`);
  await press("New table");
  await page.getByRole("radio", { name: /A file/ }).check();
  const buffer = Buffer.from("zip,people\n02134,5\n");
  await page
    .locator("input[type=file]")
    .setInputFiles({ name: "towns.csv", mimeType: "text/csv", buffer });
  await expect(page.getByLabel("Type of column 1")).toHaveValue("TEXT");
  await page.getByLabel("Name of column 2").fill("population");
  await expectAccessible(page);
  await press("Review");
  await press("Run now");
  await page.getByRole("dialog").getByRole("button", { name: "Import", exact: true }).click();
  await press("Done");
  await expect(cell(page, 0, 0)).toContainText("02134");

  await press("Structure");
  const panel = page.getByRole("complementary", { name: "Table details" });
  await expect(panel).toContainText("about 1 row ");
  await expect(panel).not.toContainText("Policies");
  await press("New foreign key");
  await page.getByLabel("Refers to").selectOption("regions");
  await expectAccessible(page);
  await press("Cancel");
  await press("Drop the column population");
  await expect(page.getByRole("button", { name: "Run now" })).toBeDisabled();
  await expectAccessible(page);
  await page.getByLabel(/I accept these hazards/).check();
  await press("Run now");
  await expect(panel).not.toContainText("population");

  await press("Change the column zip");
  await page.getByLabel("Not null").check();
  await press("Review");
  await press("Save as a migration");
  await expect(page.getByRole("dialog")).toContainText("Wrote 0001_alter_column_towns_zip");
  await expectAccessible(page);
});
