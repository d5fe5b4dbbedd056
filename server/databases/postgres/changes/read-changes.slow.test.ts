import { expect, test } from "vitest";
import { readPaste } from "../../../../components/grid/staging/paste";
import { change, failure, open, page, T, table } from "../../../../test/support/engine";
import { newTransfers } from "../../../../test/support/transfer";

const SETUP = `CREATE DOMAIN cents AS numeric(8,2); CREATE DOMAIN whole_second AS timestamp(0); CREATE DOMAIN code AS varchar(3);
  CREATE DOMAIN prices AS cents[]; CREATE DOMAIN nibble AS bit(4); CREATE TYPE line_item AS (label code, price cents);
  CREATE TYPE price_range AS RANGE (subtype = cents);
  DO $$ BEGIN
    EXECUTE format('ALTER DATABASE %I SET lc_monetary = "C"', current_database());
    EXECUTE format('ALTER DATABASE %I SET timezone = "America/New_York"', current_database());
  END $$;`;

/** By type: what is written, and then what is stored, or the cause of its refusal. */
const CASES: Record<string, [string, string | RegExp][]> = {
  money: [
    ["12,50", "$12.50"],
    ["12,50 $", "$12.50"],
    ["1.234,50", "$1,234.50"],
    ["($1,234.50)", "-$1,234.50"],
    ["1.005", /rounded/],
    ["$1.005", /rounded/],
    ["1,2,3", /not a number/],
    ["$", /not a number/],
    ["€5", /not a number/],
  ],
  int8: [
    ["1_000", "1000"],
    ["0x1F", "31"],
    ["12.0", "12"],
    ["1.5", /rounded/],
  ],
  cents: [
    ["1.500e1", "15.00"],
    ["NaN", "NaN"],
    ["1.005", /rounded/],
    ["1e-3", /rounded/],
  ],
  "numeric(5,-2)": [
    ["1200", "1200"],
    ["1250", /multiples of 100/],
  ],
  float4: [
    ["0.1", "0.1"],
    ["1048576.2", "1.0485762e+06"],
    ["16777217", /rounded/],
    ["0.123456789", /rounded/],
  ],
  float8: [
    ["0.10000000000000001", "0.1"],
    ["5.684341886080802e-14", "5.684341886080802e-14"],
    ["9007199254740993", /rounded/],
  ],
  point: [["(9007199254740993,1)", /rounded/]],
  date: [
    ["January 8, 1999", "1999-01-08"],
    ["13/02/2024", "2024-02-13"],
    ["2024-01-02T00:00:00Z", "2024-01-02"],
    ["J2451187", "1999-01-08"],
    ["0044-03-15 BC", "0044-03-15 BC"],
    ["2024-01-02 10:00", /time of day/],
    ["20240102T1030", /time of day/],
    ["2024-01-02+02", /offset/],
    ["01/02/2024", /2024-02-01.*2024-01-02/],
    ["Jan 8 99", /century/],
    ["Monday 14 March 2024", /day of the week/],
  ],
  timestamp: [
    ["Mon Feb 10 17:32:01 1997", "1997-02-10 17:32:01"],
    ["2024-01-02 10:00Z", "2024-01-02 10:00:00"],
    ["2024-01-02 10:00+02", /offset/],
    ["2024-01-02 10:00 Europe/Berlin", /offset/],
    ["Mon Feb 10 17:32:01 PST 1997", /offset/],
    ["2024-01-02 10:00:00.1234567", /rounded/],
    ["2016-12-31 23:59:60", /leap/],
  ],
  whole_second: [["2024-01-02 10:00:00.5", /rounded/]],
  timestamptz: [
    ["3/14/2024, 12:00:00 PM GMT-5", "2024-03-14 13:00:00-04"],
    ["2024-01-02 12:00 UTC+5:30", "2024-01-02 01:30:00-05"],
    ["Thu Mar 14 2024 12:00:00 GMT-0500 (Central Daylight Time)", "2024-03-14 13:00:00-04"],
    ["2024-01-02 12:00 Etc/GMT+2", "2024-01-02 09:00:00-05"],
    ["2024-01-02 12:00 PST", "2024-01-02 15:00:00-05"],
    ["2024-01-02 12:00 CET+1", /not a time zone/],
    ["2024-01-02 12:00 Mars/Olympus", /not recognized/],
    ["2024-01-02 12:00 IST", /India/],
    ["2024-03-10 02:30", /skip/],
    ["2024-03-31 02:30 Europe/Berlin", /skip/],
  ],
  "time(1)": [
    ["4:05 PM", "16:05:00"],
    ["040506.75", /rounded/],
    ["10:00+02", /offset/],
    ["2024-01-02 10:00", /date would be lost/],
  ],
  timetz: [["12:00 GMT+2", "12:00:00+02"]],
  interval: [
    ["P1Y2M3DT4H5M6.5S", "1 year 2 mons 3 days 04:05:06.5"],
    ["1.5 days ago", "-1 days -12:00:00"],
    ["0.1 years", /rounded/],
    ["0.0000001 s", /rounded/],
  ],
  "interval year": [
    ["24 months", "2 years"],
    ["3", "3 years"],
    ["1-2", /smaller than years/],
  ],
  "interval day to hour": [
    ["1 2", "1 day 02:00:00"],
    ["1 day 02:30", /smaller than hours/],
  ],
  "interval minute to second": [["1:02", "00:01:02"]],
  "interval second(1)": [["1.25", /rounded/]],
  code: [
    ["ab ", "ab "],
    ["abc ", /up to 3/],
  ],
  "char(2)": [["ab ", /up to 2/]],
  name: [["é".repeat(32), /63 bytes/]],
  '"char"': [
    ["\\351", "\\351"],
    ["ab", /single byte/],
  ],
  nibble: [["10101", /length/]],
  "bit(2)[]": [["{101}", /length/]],
  jsonb: [
    ['{"a":{"a":1},"b":"a"}', '{"a": {"a": 1}, "b": "a"}'],
    ['{"a":1,"\\u0061":2}', /twice/],
  ],
  prices: [
    ["[0:1]={1.5, NULL}", "[0:1]={1.50,NULL}"],
    ['{{1},{"1.005"}}', /rounded/],
  ],
  "varchar(2)[]": [
    ["{ab , c}", "{ab,c}"],
    ['{"ab "}', /up to 2/],
  ],
  "money[]": [['{"12,50"}', "{$12.50}"]],
  daterange: [
    ["[2024-01-01,)", "[2024-01-01,)"],
    ["[2024-01-01 10:00,2024-02-01)", /time of day/],
    ["[01/02/2024,)", /could be/],
  ],
  tstzmultirange: [['{["2024-01-02 12:00 GMT-5",)}', '{["2024-01-02 12:00:00-05",)}']],
  price_range: [["[1,1.005]", /rounded/]],
  "line_item[]": [
    ['{"(\\"a\\"\\"b\\",1)"}', '{"(\\"a\\"\\"b\\",1.00)"}'],
    ['{"(a,1.005)"}', /rounded/],
  ],
};

test("the API, a paste and an import store the same value, or all refuse it", async () => {
  const columns = Object.keys(CASES).map((type, place) => `c${place} ${type}`);
  const { witness, load } = await newTransfers(`${SETUP} CREATE TABLE t (${columns})`);
  const database = open(witness.url);
  const fields = (await database.catalog.describeTable(T)).columns;
  const insert = (name, text) =>
    database.rows.commitChanges(T, [change("insert", { values: { [name]: text } })]);
  const ways = {
    api: ({ name }, text) => insert(name, text),
    async paste(field, text) {
      const { edits, problem } = readPaste(
        [{ id: "new", cells: [], isNew: true }],
        [field],
        [[text]],
      );
      if (problem) throw new Error(problem);
      await insert(field.name, edits[0].value);
    },
    import: ({ name }, text) =>
      load(`${name}\n"${text.replaceAll('"', '""')}"\n`, { name: "f.csv", delimiter: "," }),
  };
  for (const [place, cases] of Object.values(CASES).entries()) {
    const field = fields[place];
    for (const [text, expected] of cases) {
      for (const [way, write] of Object.entries(ways)) {
        const outcome = await write(field, text).then(
          () => witness.value(`DELETE FROM t RETURNING ${field.name}`),
          (error) => `refused: ${error.message} ${error.body?.fix}`,
        );
        const label = `${field.type} ${text} by ${way}`;
        if (typeof expected === "string") expect.soft(outcome, label).toBe(expected);
        else expect.soft(outcome, label).toMatch(new RegExp(`^refused: .*${expected.source}`));
      }
    }
  }
  expect(await witness.rows("TABLE t")).toEqual([]);
}, 120_000);

test("a preview reads values as the commit does, and names the cell of one that it refuses", async () => {
  const { witness } = await newTransfers(`${SETUP} CREATE TABLE t (m money)`);
  const { rows } = open(witness.url);
  const inserts = (...values) => values.map((m) => change("insert", { values: { m } }));
  expect((await rows.previewChanges(T, inserts("12,50", "1,234"))).statements).toEqual([
    expect.stringContaining("('12.50')"),
    expect.stringContaining("('1,234')"),
  ]);
  for (const send of [rows.previewChanges, rows.commitChanges])
    expect(await failure(send(T, inserts("1", "1.005")))).toMatchObject({
      code: "invalid_value",
      details: { change: 1, columns: ["m"] },
    });
  expect((await failure(rows.commitChanges(T, inserts("caf\udce9")))).message).toContain(
    "not valid text",
  );
});

test("a type that only the database reads is reported where it rewrites a value", async () => {
  const { witness, load } = await newTransfers(
    "CREATE EXTENSION hstore; CREATE TABLE t (h hstore)",
  );
  const { rows } = open(witness.url);
  const changes = ["a=>1", "a=>1, a=>2"].map((h) => change("insert", { values: { h } }));
  const warnings = [expect.stringContaining('turns "a=>1, a=>2" into')];
  expect((await rows.previewChanges(T, changes)).warnings).toEqual(warnings);
  expect(await rows.commitChanges(T, changes)).toEqual({ applied: 2, warnings });
  expect((await load("h\na=>1\n")).notes).toEqual([
    expect.stringContaining("not checked for rounding"),
  ]);
});

test("a trigger, a rule or a policy that intercepts a change is named", async () => {
  const { witness } = await newTransfers(`
    CREATE TABLE t (id int PRIMARY KEY, a text, n numeric(5,2), doc json); INSERT INTO t VALUES (1, 'x');
    CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.a = OLD.a; RETURN NEW; END';
    CREATE TRIGGER keep BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION keep();
    CREATE TABLE elsewhere (id int);
    CREATE RULE route AS ON INSERT TO t DO INSTEAD INSERT INTO elsewhere VALUES (NEW.id);
    CREATE RULE soft AS ON DELETE TO t DO INSTEAD UPDATE t SET n = 0 WHERE id = OLD.id;
    CREATE TABLE guarded (id int PRIMARY KEY); INSERT INTO guarded VALUES (1);
    CREATE TABLE notes (id int REFERENCES guarded ON DELETE CASCADE); INSERT INTO notes VALUES (1);
    ALTER TABLE guarded ENABLE ROW LEVEL SECURITY; CREATE POLICY look ON guarded FOR SELECT USING (true);
    ALTER TABLE notes ENABLE ROW LEVEL SECURITY`);
  const { rows } = open(witness.url);
  const remove = [change("delete", { key: { id: "1" } })];
  const edit = change("update", { key: { id: "1" }, values: { a: "y", n: "1.5", doc: "{ }" } });
  expect((await rows.commitChanges(T, [edit])).warnings).toEqual([
    expect.stringMatching(/trigger .* "a"/),
  ]);
  const insert = [change("insert", { values: { id: "2" } })];
  for (const send of [rows.previewChanges, rows.commitChanges])
    expect((await send(T, insert)).warnings).toEqual([expect.stringContaining('rule "route"')]);
  expect((await failure(rows.commitChanges(T, remove))).why).toContain('the rule "soft"');
  expect(await witness.rows("SELECT a, n FROM t")).toEqual([["x", "1.50"]]);

  const limited = open(await witness.createRole("GRANT ALL ON guarded, notes TO ROLE_NAME")).rows;
  expect((await failure(limited.commitChanges(table("guarded"), remove))).why).toContain(
    "by a row-level security",
  );
  expect((await limited.previewChanges(table("guarded"), remove)).effects).toMatchObject([
    { table: "notes", rows: null, note: expect.stringContaining("Row-level security") },
  ]);
});

test("of the rows that a parent and its child repeat, only the one addressed changes", async () => {
  const { witness } =
    await newTransfers(`CREATE TABLE t (id int PRIMARY KEY, name text); CREATE TABLE old () INHERITS (t);
    INSERT INTO t VALUES (1, 'Bob'); INSERT INTO old VALUES (1, 'Bob');
    CREATE TABLE pets (owner int REFERENCES t ON DELETE CASCADE); INSERT INTO pets VALUES (1)`);
  const { rows } = open(witness.url);
  const { rowTables } = await rows.readPage(T, page());
  const [parent, child] = rowTables
    .toSorted((a, b) => a - b)
    .map((tableoid) => ({ id: "1", name: "Bob", tableoid }));
  const stored = () => witness.rows("SELECT tableoid::regclass, name FROM t ORDER BY tableoid");
  expect(
    await failure(rows.commitChanges(T, [change("delete", { key: { id: "1" } })])),
  ).toMatchObject({
    code: "ambiguous_row",
    why: expect.stringContaining("inherit"),
  });
  await rows.commitChanges(T, [change("update", { key: parent, values: { name: "Rob" } })]);
  expect(await stored()).toEqual([
    ["t", "Rob"],
    ["old", "Bob"],
  ]);
  expect((await rows.previewChanges(T, [change("delete", { key: child })])).effects).toEqual([]);
  await rows.commitChanges(T, [change("delete", { key: child })]);
  expect(await stored()).toEqual([["t", "Rob"]]);
});

test("an import's time zone has the sign that people mean, and an unknown one is refused", async () => {
  const { witness, load } = await newTransfers("CREATE TABLE t (tz timestamptz, n numeric)");
  const take = () => witness.value("DELETE FROM t RETURNING (tz AT TIME ZONE 'UTC')::time");
  const file = "tz\n2024-03-10 12:00\n";
  for (const timeZone of ["+02:00", "UTC+2", "GMT+0200", "2", "Etc/GMT-2", "europe/athens"]) {
    const { notes } = await load(file, { timeZone });
    expect
      .soft([await take(), notes.length], timeZone)
      .toEqual(["10:00:00", timeZone.startsWith("Etc") ? 1 : 0]);
  }
  expect((await load('tz\n"3/14/2024, 12:00:00 PM GMT-5"\n')).notes).toEqual([]);
  expect(await take()).toBe("17:00:00");
  expect((await load("tz\n12:00 14-03-2024\n")).notes).toEqual([
    expect.stringContaining("without an offset"),
  ]);
  for (const timeZone of ["Mars/Olympus", "CET+1", "IST", "BST", "+25"])
    expect.soft((await failure(load(file, { timeZone }))).code, timeZone).toBe("invalid_input");
  expect((await failure(load("n\n3.91361E+16\n"))).message).toContain("spreadsheet");
});
