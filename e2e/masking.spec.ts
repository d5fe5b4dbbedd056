import { createTeam } from "../test/support/team";
import { cell, commit, expect, expectAccessible, test, typeInto } from "./fixtures";

test("an editor sees a masked column as masked, and edits the others", async ({ page }) => {
  const team = await createTeam(
    "CREATE TABLE people (id int PRIMARY KEY, ssn text, name text); INSERT INTO people VALUES (1, 'hush', 'Ann')",
    { database: { masked: ["public.people.ssn"] } },
  );
  const studio = await team.serve();
  try {
    const [name, value] = (await studio.people({ edna: "editor" })).edna.cookie.split("=");
    await page.context().addCookies([{ name, value, url: studio.origin }]);
    const loaded = await page.goto(`${studio.origin}/db/staging/tables/public/people`);
    expect(await loaded.text()).not.toContain("hush");
    await expect(cell(page, 0, 1)).toHaveText("MASKED");
    await expectAccessible(page);
    await typeInto(page, 0, 2, "Anna");
    await commit(page);
    await expect.poll(() => team.staging.rows("TABLE people")).toEqual([["1", "hush", "Anna"]]);
    await page.goto(`${studio.origin}/db/staging/health`);
    await expect(page.getByText("Masked columns").first()).toBeVisible();
  } finally {
    await page.close();
    await studio.stop();
  }
});
