import {
  button,
  cell,
  commit,
  expect,
  expectAccessible,
  submitCommit,
  test,
  typeInto,
} from "./fixtures";

const PEOPLE = `CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text UNIQUE, note text DEFAULT 'unset');
  INSERT INTO t (name, note) VALUES ('ann', 'a'), ('bob', 'b'), ('cy', 'c');`;
const staged = (page) => page.getByRole("region", { name: "Staged changes" });
const ALL = "SELECT name, note FROM t ORDER BY id";

test("typed values are stored exactly, and opening an editor changes nothing", async ({
  page,
  openTable,
}) => {
  const witness =
    await openTable(`CREATE TABLE t (id int8 PRIMARY KEY, n numeric, at timestamp, tz timestamptz, doc jsonb, lines text);
    INSERT INTO t VALUES (1, 0, '2023-09-05 10:31:55.286583', '2023-09-05 10:31:55.286583+09', '{"id": 1836486125467611137}', E'a\\r\\nb')`);
  await expect(cell(page, 0, 2)).toHaveText("2023-09-05 10:31:55.286583");
  await expect(cell(page, 0, 3)).toHaveText("2023-09-05 10:31:55.286583+09");
  for (const column of [0, 1, 2, 3, 4, 5]) {
    await cell(page, 0, column).dblclick();
    await button(page, "Stage").click();
  }
  await expect(staged(page)).toBeHidden();

  await cell(page, 0, 0).click();
  await page.keyboard.type("39136111000001105");
  await page.keyboard.press("Tab");
  await page.keyboard.type("83261.85\n");
  await cell(page, 0, 2).dblclick();
  await page.getByLabel("Pick a date").fill("2024-02-29");
  await button(page, "Stage").click();
  await typeInto(page, 0, 5, "a\nb\nc");
  await commit(page);
  expect(await witness.rows("TABLE t")).toEqual([
    [
      "39136111000001105",
      "83261.85",
      "2024-02-29 10:31:55.286583",
      "2023-09-05 10:31:55.286583+09",
      '{"id": 1836486125467611137}',
      "a\r\nb\r\nc",
    ],
  ]);
});

test("NULL, empty and default are three actions with three looks", async ({ page, openTable }) => {
  const witness = await openTable(PEOPLE);
  for (const [row, [action, look]] of [
    ["Set NULL", "NULL"],
    ["Empty", "empty"],
    ["Default", "DEFAULT"],
  ].entries()) {
    await cell(page, row, 2).dblclick();
    await button(page, action).click();
    await expect(cell(page, row, 2)).toHaveText(look);
  }
  await commit(page);
  expect(await witness.rows(ALL)).toEqual([
    ["ann", null],
    ["bob", ""],
    ["cy", "unset"],
  ]);
});

test("each type has its editor, and a generated column has none", async ({ page, openTable }) => {
  const witness =
    await openTable(`CREATE TYPE "Mood" AS ENUM ('sad', 'so, so'); CREATE TABLE owner (id int PRIMARY KEY, name text); INSERT INTO owner VALUES (1, 'ann'), (2, 'bob');
    CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, mood "Mood", ok bool, doc jsonb, tags text[], bytes bytea, owner int REFERENCES owner);
    INSERT INTO t (tags) VALUES ('{a}')`);
  const edit = (column) => cell(page, 0, column).dblclick();
  await edit(0);
  await expect(page.getByText("The database generates this value.")).toBeVisible();
  await page.keyboard.press("Escape");
  await edit(1);
  await expectAccessible(page);
  await page.getByRole("option", { name: "so, so" }).click();
  await cell(page, 0, 2).click();
  await page.keyboard.type("f");
  await expect(page.getByRole("dialog").getByRole("option")).toHaveText(["false"]);
  await page.keyboard.press("Enter");
  await edit(3);
  await page.keyboard.type("foo");
  await expect(page.getByText("This is not valid JSON")).toBeVisible();
  await page.keyboard.press("Escape");
  await typeInto(page, 0, 3, '"foo"');
  await edit(4);
  await button(page, "Add element").click();
  await page.getByRole("textbox", { name: "Element 2" }).fill('b,"c"');
  await page.keyboard.press("Enter");
  await edit(5);
  await page.locator("input[type=file]").setInputFiles({
    name: "a.bin",
    mimeType: "application/octet-stream",
    buffer: Buffer.from([0, 255]),
  });
  await expect(page.getByRole("textbox", { name: "bytes" })).toHaveValue("\\x00ff");
  await button(page, "Stage").click();
  await edit(6);
  await page.getByPlaceholder("Search owner").fill("bo");
  await page.getByRole("option", { name: "2 bob" }).click();
  await commit(page);
  expect(await witness.rows("SELECT mood, ok, doc, tags[2], bytes, owner FROM t")).toEqual([
    ["so, so", "f", '"foo"', 'b,"c"', "\\x00ff", "2"],
  ]);
});

test("a 50 kB value is whole in the editor, a copy and a duplicate", async ({
  page,
  openTable,
}) => {
  const witness = await openTable(
    "CREATE TABLE t (id serial PRIMARY KEY, doc jsonb); INSERT INTO t (doc) VALUES (to_jsonb(repeat('x', 50000)))",
  );
  const whole = await witness.value("SELECT doc FROM t");
  await cell(page, 0, 1).dblclick();
  await expect(page.getByRole("textbox", { name: "doc" })).toHaveValue(whole);
  await page.keyboard.press("Escape");
  await page.keyboard.press("ControlOrMeta+c");
  await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toContain(whole);
  await button(page, "Duplicate").click();
  await commit(page);
  expect(await witness.rows("SELECT doc FROM t")).toEqual([[whole], [whole]]);
});

test("a 2.6 MB jsonb value is drawn only where it is in view, and an edit keeps the rest", async ({
  page,
  openTable,
}) => {
  const witness = await openTable(`CREATE TABLE t (id int PRIMARY KEY, doc jsonb); INSERT INTO t
    SELECT 1, jsonb_agg(jsonb_build_object('id', 1836486125467611137 + n, 'text', md5(n::text))) FROM generate_series(1, 35000) n`);
  const before = await witness.value("SELECT md5(doc::text) FROM t");
  await cell(page, 0, 1).dblclick();
  const editor = page.getByRole("textbox", { name: "doc" });
  await expect(editor).toContainText("1836486125467611138");
  expect((await editor.textContent()).length).toBeLessThan(50_000);
  await page.keyboard.press("ArrowRight");
  await page.keyboard.type("7");
  await button(page, "Stage").click();
  await expect(page.getByText("This is not valid JSON")).toBeVisible();
  await editor.press(",");
  await button(page, "Stage").click();
  await commit(page);
  expect(await witness.rows("SELECT doc -> 0, md5((doc - 0)::text) FROM t")).toEqual([
    ["7", before],
  ]);
});

test("a typed value that its column would change is refused, and one that is respelled is shown", async ({
  page,
  openTable,
}) => {
  const witness = await openTable(
    "CREATE TABLE t (id int PRIMARY KEY, m money, at timestamp, d date); INSERT INTO t VALUES (1)",
  );
  const editor = page.getByRole("dialog");
  for (const [column, text, cause] of [
    [1, "1.005", "would be rounded"],
    [2, "2024-01-02 10:00+02", "offset would be ignored"],
    [3, "2024-01-02 10:00", "time of day would be lost"],
  ]) {
    await cell(page, 0, column).dblclick();
    await editor.getByRole("textbox").first().fill(text);
    await expect(editor.getByRole("alert")).toContainText(cause);
    await expect(button(page, "Stage")).toBeDisabled();
    await page.keyboard.press("Escape");
  }
  await cell(page, 0, 1).dblclick();
  await editor.getByRole("textbox").fill("12,50");
  await expect(editor.getByRole("status")).toHaveText("Read as 12.50");
  await page.keyboard.press("Enter");
  await commit(page);
  expect(await witness.value("SELECT m::numeric FROM t")).toBe("12.50");
});

test("insert, edit and delete are staged with undo, survive a visit elsewhere, and commit together", async ({
  page,
  openTable,
}) => {
  const witness = await openTable(
    `${PEOPLE} CREATE TABLE pets (owner int REFERENCES t ON DELETE CASCADE); INSERT INTO pets VALUES (2), (2)`,
  );
  await typeInto(page, 0, 1, "anna");
  await page.getByRole("rowheader", { name: "2" }).click();
  await page.keyboard.press("Delete");
  await button(page, "Insert row").click();
  await page.keyboard.type("dee\n");
  await button(page, "Discard").click();
  await button(page, "Undo").click();
  await page.getByRole("link", { name: "pets" }).click();
  await page.getByRole("link", { name: "t 3 staged" }).click();
  await expect(staged(page)).toContainText("1 insert, 1 update, 1 delete");
  expect(await witness.value("SELECT count(*) FROM t WHERE name IN ('ann', 'bob')")).toBe("2");

  await button(page, "Review and commit").click();
  await expect(page.getByRole("dialog")).toContainText("2 rows in pets will be deleted too");
  await page.keyboard.press("Escape");
  await commit(page);
  expect(await witness.rows(ALL)).toEqual([
    ["anna", "a"],
    ["cy", "c"],
    ["dee", "unset"],
  ]);
});

test("a constraint error lands on its cell and loses no edit", async ({ page, openTable }) => {
  const witness = await openTable(PEOPLE);
  await typeInto(page, 0, 2, "kept");
  await typeInto(page, 2, 1, "bob");
  await submitCommit(page);
  await expect(cell(page, 2, 1)).toHaveAttribute("aria-invalid", "true");
  await expect(page.getByText("Key (name)=(bob) already exists.")).toBeVisible();
  await expectAccessible(page);
  await typeInto(page, 2, 1, "cyd");
  await commit(page);
  expect(await witness.rows(ALL)).toEqual([
    ["ann", "kept"],
    ["bob", "b"],
    ["cyd", "c"],
  ]);
});

test("a conflict shows both values, and can be settled either way", async ({ page, openTable }) => {
  const witness = await openTable(PEOPLE);
  for (const row of [0, 1, 2]) await typeInto(page, row, 2, "mine");
  await witness.rows("UPDATE t SET note = 'theirs'; DELETE FROM t WHERE id = 3");
  for (const [now, choice] of [
    ["theirs", "Keep mine"],
    ["theirs", "Take theirs"],
    ["row deleted", "Drop this change"],
  ]) {
    await submitCommit(page);
    await expect(
      page.getByRole("table", { name: "Conflicting values" }).getByRole("cell"),
    ).toHaveText([/^[abc]$/, now, "mine"]);
    await button(page, choice).click();
  }
  await commit(page);
  expect(await witness.rows(ALL)).toEqual([
    ["ann", "mine"],
    ["bob", "theirs"],
  ]);
});

test("ranges are copied and pasted, within the grid and from a spreadsheet", async ({
  page,
  openTable,
}) => {
  const witness = await openTable(
    "CREATE TABLE t (id serial PRIMARY KEY, name text, note text); INSERT INTO t (name, note) VALUES ('=1+1', NULL), ('', E'a\\tb'), ('x', 'x'), ('x', 'x')",
  );
  await cell(page, 0, 1).click();
  for (const key of ["Shift+ArrowRight", "Shift+ArrowDown", "ControlOrMeta+c"])
    await page.keyboard.press(key);
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(`'=1+1\t\n""\t"a\tb"`);
  await cell(page, 2, 1).click();
  await page.keyboard.press("ControlOrMeta+v");

  await page.evaluate(() => navigator.clipboard.writeText('0005\t"two\nlines"\r\nlast\t\r\n'));
  await button(page, "Insert row").click();
  await page.keyboard.press("ControlOrMeta+v");
  await commit(page);
  const copied = [
    ["=1+1", null],
    ["", "a\tb"],
  ];
  expect(await witness.rows(ALL)).toEqual([
    ...copied,
    ...copied,
    ["0005", "two\nlines"],
    ["last", null],
  ]);
});

test("the context menu acts on the cell, and a view without a key cannot be edited", async ({
  page,
  openTable,
}) => {
  await openTable(`${PEOPLE} CREATE VIEW v AS SELECT note, name FROM t`);
  await cell(page, 1, 1).click({ button: "right" });
  await page.getByRole("menuitem", { name: "Edit value" }).click();
  await expect(page.getByRole("textbox", { name: "name" })).toBeFocused();
  await page.keyboard.press("Escape");
  await cell(page, 1, 1).click({ button: "right" });
  await page.getByRole("menuitem", { name: "Filter by this value" }).click();
  await expect(cell(page, 0, 1)).toHaveText("bob");
  await page.getByRole("link", { name: "v", exact: true }).click();
  await expect(page.getByText("Read-only")).toBeVisible();
  await cell(page, 0, 1).click();
  await page.keyboard.press("Delete");
  await expect(page.getByText("This view does not show a whole key")).toBeVisible();
});
