import { readFileSync } from "node:fs";
import { Long } from "mongodb";
import { changeUrl } from "../test/support/database";
import { createMongoDatabase, lacksMongo } from "../test/support/mongodb";
import { button, cell, expect, expectAccessible, test } from "./fixtures";

test.skip(lacksMongo);

test("a query in shell syntax is completed, run, exported and explained", async ({
  page,
  launch,
}) => {
  const witness = await createMongoDatabase();
  try {
    await witness.db
      .collection("orders")
      .insertOne({ _id: 1, total: Long.fromString("9007199254740993") });
    const studio = await launch([], { env: { MONGODB_URI: witness.url } });
    await page.goto(`${studio.origin}/db/default/console`);
    const editor = page.getByRole("textbox", { name: "Query" });
    await expect(editor).toContainText("db.orders.find({})");
    await expect(page.getByLabel("Isolation level of writes")).toBeHidden();
    await editor.pressSequentially("db.ord");
    await expect(page.getByRole("option", { name: /orders/ })).toBeVisible();

    await editor.fill("db.orders.find({ total: { $gt: 5 } })");
    await button(page, "Run statement").click();
    await expect(cell(page, 0, 1)).toContainText("9007199254740993");
    await button(page, "Export…").click();
    await expect(page.getByRole("radio")).toHaveCount(4);
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      button(page, "Export").click(),
    ]);
    expect(JSON.parse(readFileSync(await download.path(), "utf8"))[0].total).toEqual({
      $numberLong: "9007199254740993",
    });
    await button(page, "Done").click();

    await button(page, "Explain").click();
    await page.getByRole("menuitem", { name: /Explain and measure/ }).click();
    await expect(page.getByRole("region", { name: "Results" })).toContainText("A collection scan");
    await expectAccessible(page);
  } finally {
    await witness.stop();
  }
});

test("where the URL names no database, a picker chooses one, and follows use", async ({
  page,
  launch,
}) => {
  const [first, second] = await Promise.all(
    [1, 2].map(() => createMongoDatabase({ on: "standalone" })),
  );
  try {
    for (const { db, name } of [first, second]) await db.collection("t").insertOne({ _id: name });
    const studio = await launch([changeUrl(first.url, { pathname: "/admin" })]);
    await page.goto(`${studio.origin}/db/default/console`);
    const editor = page.getByRole("textbox", { name: "Query" });
    const picker = page.getByLabel("The database of this tab");
    await expect(picker).toHaveValue("");
    await picker.selectOption(first.name);
    await editor.fill("db.t.find()");
    await button(page, "Run all").click();
    await expect(cell(page, 0, 0)).toContainText(first.name);
    await expectAccessible(page);
    await editor.fill(`use ${second.name}`);
    await button(page, "Run all").click();
    await expect(picker).toHaveValue(second.name);
  } finally {
    await Promise.all([first.stop(), second.stop()]);
  }
});
