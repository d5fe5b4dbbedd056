import { button, expect, expectAccessible, test } from "./fixtures";

const boxes = (page) => page.locator("[data-table]");

test("a table's details show all that it is made of", async ({ page, openScreen }) => {
  await openScreen(
    `CREATE TABLE parent (id int PRIMARY KEY); CREATE TABLE alone ();
     CREATE TABLE "<b>child" (id int PRIMARY KEY, parent_id int REFERENCES parent, n int CHECK (n > 0));
     COMMENT ON COLUMN "<b>child".n IS '<i>counted</i>';
     CREATE TRIGGER quiet BEFORE UPDATE ON "<b>child" FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
     CREATE POLICY mine ON "<b>child" USING (n = 1);`,
    "schema",
  );
  await expect(boxes(page)).toHaveCount(3);
  await expect(page.locator(".react-flow__edge")).toHaveCount(1);
  await button(page, "<b>child").click();
  const part = (name) => page.getByRole("region", { name, exact: true });
  await expect(part("Columns")).toContainText("<i>counted</i>");
  await expect(part("Indexes")).toContainText(/<b>child_pkey.*kB · not used/);
  await expect(part("Constraints")).toContainText("CHECK (n > 0)");
  await expect(part("Triggers")).toContainText("quiet");
  await expect(part("Policies")).toContainText(/Row security is off.*mine/);
  await expectAccessible(page);
  await page.getByRole("tab", { name: "Definition" }).click();
  await expect(part("Definition")).toContainText(/CREATE TABLE .*"<b>child"/);
});

test("among 500 tables, search finds one and focus leaves its neighbours", async ({
  page,
  openScreen,
}) => {
  const tables = Array.from(
    { length: 500 },
    (_, n) =>
      `CREATE TABLE t${n} (id int PRIMARY KEY, up int${n ? ` REFERENCES t${(n - 1) >> 2}` : ""});`,
  );
  await openScreen(tables.join(""), "schema");
  await expect(boxes(page)).toHaveCount(500);
  await page.getByPlaceholder("Find a table or column").fill("t37");
  await page.keyboard.press("Enter");
  await expect(button(page, "t37")).toBeInViewport();
  await button(page, "Focus on its neighbours").click();
  await expect
    .poll(() => boxes(page).evaluateAll((all) => all.map((box) => box.dataset.table).sort()))
    .toEqual(["t149", "t150", "t151", "t152", "t37", "t9"]);
  await page.goBack();
  await expect(page.getByText("500 tables · 499 foreign keys")).toBeVisible();
});
