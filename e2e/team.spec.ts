import { createTeam, PASSWORD } from "../test/support/team";
import { startWebServer } from "../test/support/web";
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

const TABLE = "CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t VALUES (1, 'before')";
const files = { "migrations/1_note.sql": "ALTER TABLE t ADD COLUMN note text;" };

test("an editor requests a production migration, an admin approves it, and the audit log shows each step", async ({
  page,
}) => {
  const hook = await startWebServer();
  const team = await createTeam(TABLE, { files, env: { STUDIO_ALERT_WEBHOOK: hook.url } });
  const studio = await team.serve();
  try {
    const { edna } = await studio.people({ edna: "editor" });
    await signIn(page, `${studio.origin}/db/production/migrations`, "edna");
    await button(page, "Request approval").click();
    await page.getByLabel("Title").fill("Add <b>notes</b>");
    await button(page, "Open the request").click();
    await expect(page.getByRole("heading", { level: 1 })).toHaveText("#1 Add <b>notes</b>");
    await expect(page.getByRole("region", { name: "Verdict" })).toContainText("Safe");
    await expect(page.getByText("You cannot approve your own request.")).toBeVisible();
    await expect(button(page, /Approve|Apply/)).toHaveCount(0);
    expect((await studio.as(edna)("/databases/production/requests/1/approve", {})).status).toBe(
      403,
    );
    await page.getByLabel("Comment").fill("It is nullable.");
    await button(page, "Comment").click();
    await expect(page.getByRole("listitem").filter({ hasText: "commented" })).toContainText(
      "It is nullable.",
    );
    const link = page.url();

    await signIn(page, link, "admin");
    await expectAccessible(page);
    await button(page, "Approve…").click();
    await button(page, "Approve").click();
    await expect(page.getByText("Approved", { exact: true })).toBeVisible();

    await signIn(page, link, "edna");
    await button(page, "Apply…").click();
    await page.getByLabel(/Type production to confirm/).fill("production");
    await button(page, "Apply").click();
    await expect(page.getByText("Applied", { exact: true })).toBeVisible();
    expect(await team.production.rows("SELECT note FROM t")).toEqual([[null]]);

    await signIn(page, `${studio.origin}/audit?database=production`, "admin");
    await expect(page.getByRole("table", { name: "Audit entries" }).locator("tbody tr")).toHaveText(
      [
        /edna@.*migration\.applyDone.*#1 · 1_note/,
        /admin@.*request\.approveDone.*#1/,
        /edna@.*request\.commentDone/,
        /edna@.*request\.approveRefused/,
        /edna@.*request\.openDone.*#1/,
      ],
    );
    await expectAccessible(page);
    expect(hook.received.flatMap(({ body }) => JSON.parse(body).request?.event ?? [])).toEqual([
      "opened",
      "approved",
      "applied",
    ]);
  } finally {
    hook.close();
    await page.close();
    await studio.stop();
  }
});

test("the first admin comes from the log's link, adds a person, and sees their edit with both values", async ({
  page,
  browser,
}) => {
  const studio = await (await createTeam(TABLE)).serve();
  const theirs = await (await browser.newContext()).newPage();
  try {
    await page.goto(studio.firstLink());
    await expectAccessible(page);
    await page.getByLabel("Email").fill("admin@example.com");
    await page.getByLabel("New password").fill(PASSWORD);
    await button(page, "Save and sign in").click();
    await page.getByRole("link", { name: "Team" }).click();
    await button(page, "Add a person").click();
    await page.getByLabel("Email").fill("vic@example.com");
    await page.getByLabel("Role on staging").selectOption("editor");
    await button(page, "Add").click();
    await theirs.goto(await page.getByRole("dialog").locator("pre").textContent());
    await button(page, "Done").click();
    await expectAccessible(page);

    await theirs.getByLabel("New password").fill(PASSWORD);
    await button(theirs, "Save and sign in").click();
    await expect(button(theirs, "Signed in as vic@example.com")).toBeVisible();
    await theirs.goto(`${studio.origin}/db/production/tables/public/t`);
    await expect(cell(theirs, 0, 1)).toHaveText("before");
    await expect(button(theirs, "Insert row")).toBeHidden();
    await expect(theirs.getByRole("link", { name: /Audit log|Team/ })).toHaveCount(0);
    await theirs.goto(`${studio.origin}/db/staging/tables/public/t`);
    await hydrated(theirs);
    await typeInto(theirs, 0, 1, "after");
    await commit(theirs);

    await button(page, "Options for vic@example.com").click();
    await page.getByRole("menuitem", { name: "Remove…" }).click();
    await button(page, "Remove").click();
    await expect(theirs.getByText("If you were signed out")).toBeVisible();

    await page.getByRole("link", { name: "Audit log" }).click();
    await button(page, "rows.change").click();
    await expect(
      page.getByRole("complementary", { name: "Entry" }).getByRole("row").last(),
    ).toHaveText("namebeforeafter");
    await button(page, "Signed in as admin@example.com").click();
    await page.getByRole("menuitem", { name: "Sign out" }).click();
    await expect(page.getByRole("heading", { name: "Sign in" })).toBeVisible();
  } finally {
    await Promise.all([page.close(), theirs.context().close()]);
    await studio.stop();
  }
});
