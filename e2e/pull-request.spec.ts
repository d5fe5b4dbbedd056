import { bearer, createTeam } from "../test/support/team";
import { button, expect, expectAccessible, forgetLogin, test } from "./fixtures";

const SQL = "-- <b>Notes</b>\u202e\nALTER TABLE t ADD COLUMN note text;\n";

test("a request shows its uploaded files, and the history shows them once applied", async ({
  page,
}) => {
  const team = await createTeam("CREATE TABLE t (id int PRIMARY KEY)");
  const studio = await team.serve();
  try {
    const { admin, dba } = await studio.people({ dba: "admin" });
    const { token } = (await studio.as(admin)("/tokens", { name: "ci", role: "editor" })).body;
    const ci = studio.as(bearer(token));
    await ci("/databases/production/requests", {
      upload: { tool: "sql", files: [{ path: "1_note.sql", text: SQL }] },
      branch: "feature/<i>notes</i>",
      commit: "c0ffee".repeat(6),
    });
    await forgetLogin(page);
    await page.context().setExtraHTTPHeaders(dba);
    await page.goto(`${studio.origin}/db/production/requests/1`);
    const files = page.getByRole("region", { name: "Uploaded files" });
    for (const text of [
      "1_note.sql",
      "-- <b>Notes</b>⟨U+202E⟩",
      "feature/<i>notes</i>",
      "c0ffeec0ffee",
    ])
      await expect(files).toContainText(text);
    await expectAccessible(page);

    await button(page, "Approve…").click();
    await button(page, "Approve").click();
    await expect(button(page, "Apply…")).toBeVisible();
    const order = { request: 1, confirm: "production" };
    const job = (await ci("/databases/production/migrations/apply", order)).body;
    await ci(`/jobs/${job.id}?wait=true`);
    await page.goto(`${studio.origin}/db/production/migrations`);
    await expect(page.getByText("Applied from request #1").first()).toBeVisible();
  } finally {
    await page.context().setExtraHTTPHeaders({});
    await studio.stop();
  }
});
