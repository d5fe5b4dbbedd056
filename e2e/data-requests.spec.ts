import { createTeam } from "../test/support/team";
import {
  button,
  cell,
  commit,
  expect,
  expectAccessible,
  hydrated,
  test,
  typeInto,
} from "./fixtures";
import { signIn } from "./sign-in";

const TABLE = `CREATE TABLE t (id int PRIMARY KEY, name text, status text);
  INSERT INTO t SELECT n, '<b>' || n, 'new' FROM generate_series(1, 3) n`;

async function confirmWith(page, verb) {
  await page
    .getByLabel(/Type production to confirm/)
    .last()
    .fill("production");
  await button(page, verb).click();
}

async function ask(page, title) {
  await button(page, "Ask for approval…").click();
  await page.getByLabel("What is it for?").fill(title);
  await expectAccessible(page);
  await confirmWith(page, "Ask for approval");
  await expect(page.getByRole("heading", { level: 1 })).toContainText(title);
}

test("a large change waits for a second person, whether from the console, the grid or a file", async ({
  page,
}) => {
  const team = await createTeam(TABLE, { database: { approveAboveRows: 1 } });
  const studio = await team.serve();
  const at = (path) => `${studio.origin}/db/production/${path}`;
  try {
    await studio.people({ edna: "editor" });
    await signIn(page, at("console"), "edna");
    await page.locator(".cm-content").fill("UPDATE t SET status = 'paid' WHERE id > 0");
    await button(page, "Run statement").click();
    await confirmWith(page, "Run");
    await ask(page, "Mark as paid");
    await expect(page.getByRole("table", { name: "t before and after" })).toContainText(
      "After1<b>1paid",
    );

    await page.goto(at("tables/public/t"));
    await hydrated(page);
    await typeInto(page, 0, 1, "Ada");
    await typeInto(page, 1, 1, "Grace");
    await button(page, "Review and commit").click();
    await confirmWith(page, "Commit");
    await ask(page, "Real names");

    await page.goto(at("tables/public/t"));
    await hydrated(page);
    await button(page, "Import or export").click();
    await page.getByRole("menuitem", { name: "Import…" }).click();
    await page
      .locator("input[type=file]")
      .setInputFiles({ name: "t.csv", mimeType: "text/csv", buffer: Buffer.from("id\n8\n9\n") });
    await expect(page.getByRole("dialog").getByRole("table")).toBeVisible();
    await confirmWith(page, "Import");
    await ask(page, "Two more");

    await signIn(page, at("requests"), "admin");
    await expect(
      page.getByRole("table", { name: "Data requests" }).locator("tbody tr"),
    ).toHaveCount(3);
    await expectAccessible(page);
    await page.getByRole("link", { name: "Mark as paid" }).click();
    await expect(page.getByText("3 rows in production")).toBeVisible();
    await expectAccessible(page);
    await button(page, "Approve…").click();
    await button(page, "Approve").click();
    await expect(page.getByText("Approved", { exact: true })).toBeVisible();

    await signIn(page, page.url(), "edna");
    await button(page, "Run…").click();
    await confirmWith(page, "Run");
    await expect(page.getByText("Applied", { exact: true })).toBeVisible();
    expect(await team.production.rows("SELECT status, count(*) FROM t GROUP BY 1")).toEqual([
      ["paid", "3"],
    ]);
  } finally {
    await page.close();
    await studio.stop();
  }
});

test("an edit is undone from the audit log", async ({ page, openTable }) => {
  const witness = await openTable(TABLE);
  await typeInto(page, 0, 1, "oops");
  await commit(page);
  await page.getByRole("link", { name: "Audit log" }).click();
  await button(page, "rows.change").first().click();
  await expectAccessible(page);
  await button(page, "Undo").click();
  await expect(cell(page, 0, 1)).toHaveText("<b>1");
  expect(await witness.value("SELECT name FROM t WHERE id = 1")).toBe("oops");
  await commit(page);
  expect(await witness.value("SELECT name FROM t WHERE id = 1")).toBe("<b>1");
});
