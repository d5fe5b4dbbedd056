import fc from "fast-check";
import pg from "pg";
import { expect, test } from "vitest";
import { createDatabase } from "../../../../test/support/database";
import { change, open, openNew, page, readAllPages, T, table } from "../../../../test/support/engine";

const text = fc.oneof(
  fc.string({ unit: "binary", maxLength: 12 }).map((value) => value.replaceAll("\0", "")),
  fc.constantFrom("", " a ", "NULL", "\\N", "'; --", '"', "a\r\nb", "\uFEFFa", "{}", "$1", "%_\\"),
);
const digits = (length) => fc.stringMatching(new RegExp(`^[0-9]{1,${length}}$`));
const int = (min, max) => fc.integer({ min, max }).map(String);
const int8 = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(String);
const float = (arbitrary) => arbitrary.map((value) => (Object.is(value, -0) ? "-0" : String(value)));
const moment = fc.date({ min: new Date("0001-01-02"), max: new Date("9999-12-30"), noInvalidDate: true });
const timestamp = fc.tuple(moment, digits(6)).map(([date, micro]) => `${date.toISOString().slice(0, 19)}.${micro}`);
const element = fc.option(text).map((value) => (value === null ? "NULL" : `"${value.replace(/["\\]/g, "\\$&")}"`));
const list = (item) => fc.array(item, { maxLength: 4 }).map((items) => `{${items.join(",")}}`);
const json = fc.oneof(
  fc.tuple(text, int8).map(([key, id]) => `{ ${JSON.stringify(key)} : [${id}.10, null] }`),
  fc.constantFrom("null", '"foo"', "1e2"),
);
const mood = fc.constantFrom("so, so", "NULL", 'say "hi"');

const TYPES = {
  int2: int(-32768, 32767),
  int8,
  numeric: fc.oneof(
    fc.tuple(digits(40), digits(30)).map((parts) => parts.join(".")),
    fc.constantFrom("NaN", "-Infinity"),
  ),
  "numeric(12,2)": fc.tuple(digits(10), digits(2)).map((parts) => parts.join(".")),
  float4: float(fc.float()),
  float8: float(fc.double()),
  money: int(-99999, 99999),
  bool: fc.constantFrom("t", "f"),
  text,
  "varchar(20)": text,
  "char(20)": text,
  name: text,
  "ext.citext": text,
  bytea: fc.uint8Array().map((bytes) => `\\x${Buffer.from(bytes).toString("hex")}`),
  uuid: fc.uuid(),
  date: fc.oneof(
    moment.map((date) => date.toISOString().slice(0, 10)),
    fc.constantFrom("infinity", "0044-03-15 BC"),
  ),
  timestamp,
  timestamptz: timestamp.map((value) => `${value}+05:45`),
  time: timestamp.map((value) => value.slice(11)),
  timetz: timestamp.map((value) => `${value.slice(11)}-03`),
  interval: fc
    .tuple(int(-99, 99), int(-99, 99), digits(6))
    .map(([months, days, micro]) => `${months} mons ${days} days +0.${micro} seconds`),
  json,
  jsonb: json,
  xml: fc.constantFrom("<a b='1'>x &amp; y</a>", "plain", "<a/> "),
  inet: fc.oneof(fc.ipV4(), fc.ipV6()),
  cidr: fc.constantFrom("10.0.0.0/8", "::1/128"),
  macaddr: fc.constantFrom("08:00:2b:01:02:03", "ffff.ffff.ffff"),
  "bit(4)": fc.stringMatching(/^[01]{4}$/),
  varbit: fc.stringMatching(/^[01]{0,9}$/),
  point: fc.tuple(fc.double({ noNaN: true }), int(0, 9)).map(([x, y]) => `(${x},${y})`),
  "box[]": fc.constantFrom("{(1,1),(0,0);(2.5,2),(0,0)}", "{}"),
  tsvector: fc.constantFrom("'a':1 'b c':2A", ""),
  int8range: fc.constantFrom("[1,39136111000001105)", "empty", "(,5]"),
  int4multirange: fc.constantFrom("{[1,3),[7,9)}", "{}"),
  regclass: fc.constantFrom("pg_class", "pg_type"),
  "ext.hstore": fc.constantFrom('"a"=>"1", "b"=>NULL', ""),
  "text[]": list(element),
  "varchar(20)[]": list(element),
  "int[][]": fc.constantFrom("{{1,2},{3,NULL}}", "[0:1][2:2]={{5},{6}}", "{}"),
  "json[]": fc.constantFrom('{"{\\"a\\": 1}",NULL}', "{}"),
  '"My Mood"': mood,
  '"My Mood"[]': list(mood.map((label) => JSON.stringify(label))),
  mood_domain: mood,
  short_text: text,
  pair: fc.constantFrom("(,)", '(1,"a b")', '(,"")'),
};

const SETUP = `CREATE SCHEMA ext; CREATE EXTENSION citext SCHEMA ext; CREATE EXTENSION hstore SCHEMA ext;
  CREATE TYPE "My Mood" AS ENUM ('so, so', 'NULL', 'say "hi"'); CREATE DOMAIN mood_domain AS "My Mood";
  CREATE DOMAIN short_text AS varchar(20); CREATE TYPE pair AS (a int, b text);`;

/** Defaults that would lose digits or swap day and month, if the studio relied on them. */
const AWKWARD_DEFAULTS = [
  "extra_float_digits = -3",
  "DateStyle = 'SQL, DMY'",
  "IntervalStyle = sql_standard",
  "bytea_output = escape",
  "TimeZone = 'Asia/Kathmandu'",
];

let shared: ReturnType<typeof createDatabase>;

test.each(Object.entries(TYPES))("%s survives being read and written back", async (type, values) => {
  shared ??= createDatabase(SETUP);
  const witness = await shared;
  const role = await witness.createRole(
    `ALTER ROLE ROLE_NAME SUPERUSER; ${AWKWARD_DEFAULTS.map((setting) => `ALTER ROLE ROLE_NAME SET ${setting}`).join(";")}`,
  );
  const database = open(role);
  const samples = fc.sample(fc.option(values, { freq: 8 }), { seed: 20, numRuns: 25 });
  await witness.rows(
    `DROP TABLE IF EXISTS t; CREATE TABLE t (id int PRIMARY KEY, original ${type}, typed ${type}, copy ${type})`,
  );
  await witness.rows(
    `INSERT INTO t (id, original) VALUES ${samples.map((_, id) => `(${id}, $${id + 1})`).join()}`,
    samples,
  );

  const { rows } = await database.rows.readPage(T, page());
  const updates = rows.map(([id, original]) =>
    change("update", {
      key: { id },
      values: { typed: samples[id], copy: original },
      expected: { original, copy: null },
    }),
  );
  await database.rows.commitChanges(T, updates);
  const stored = await witness.rows("SELECT original, typed, copy FROM t ORDER BY id");
  expect(stored).toHaveLength(samples.length);
  expect(stored).toEqual(stored.map(([original]) => [original, original, original]));

  // Every value can also be filtered for, and paged past.
  const [id, value] = rows.find((row) => row[1] !== null);
  const found = await database.rows.readPage(T, page({ filters: [{ column: "original", op: "eq", value }] }));
  expect(found.rows.map((row) => row[0])).toContain(id);
  const sort = [{ column: "original", descending: false }];
  expect(await readAllPages(database, T, { sort, limit: 4 })).toEqual(
    (await database.rows.readPage(T, page({ sort }))).rows,
  );
});

test("any identifier works as a schema, table or column", async () => {
  const { witness, database } = await openNew("");
  const name = fc
    .oneof(text, fc.constantFrom("__proto__", "constructor", "select", "a.b", "-a,b", "..", "page", "q", "ctid2", "A"))
    .filter((value) => value !== "" && Buffer.byteLength(value) < 64);
  await fc.assert(
    fc.asyncProperty(
      name,
      name,
      fc.uniqueArray(name, { minLength: 2, maxLength: 2 }),
      async (schema, tableName, [key, column]) => {
        const [s, t, k, c] = [schema, tableName, key, column].map(pg.escapeIdentifier);
        await witness.rows(`CREATE SCHEMA ${s}; CREATE TABLE ${s}.${t} (${k} int PRIMARY KEY, ${c} text)`);
        const place = table(tableName, schema);
        await database.rows.commitChanges(place, [
          ...["1", "2", "3"].map((id) =>
            change("insert", {
              values: [
                [key, id],
                [column, "old"],
              ],
            }),
          ),
          change("update", { key: [[key, "2"]], values: [[column, "new"]], expected: [[column, "old"]] }),
          change("delete", { key: [[key, "3"]] }),
        ]);
        const request = {
          sort: [{ column, descending: false }],
          filters: [{ column, op: "not-null" }],
          limit: 1,
          preview: 9,
        };
        expect(await readAllPages(database, place, request)).toEqual([
          ["2", "new"],
          ["1", "old"],
        ]);
        expect((await database.catalog.describeTable(place)).key).toEqual([key]);
        await witness.rows(`DROP SCHEMA ${s} CASCADE`);
      },
    ),
    { seed: 7, numRuns: 40 },
  );
});
