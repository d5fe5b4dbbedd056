import fc from "fast-check";

export const text = fc.oneof(
  fc.string({ unit: "binary", maxLength: 12 }).map((value) => value.replaceAll("\0", "")),
  fc.constantFrom("", " a ", "NULL", "\\N", "'; --", '"', "a\r\nb", "\uFEFFa", "{}", "$1", "%_\\"),
);
const digits = (length) => fc.stringMatching(new RegExp(`^[0-9]{1,${length}}$`));
const int = (min, max) => fc.integer({ min, max }).map(String);
const int8 = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(String);
const float = (arbitrary) =>
  arbitrary.map((value) => (Object.is(value, -0) ? "-0" : String(value)));
const moment = fc.date({
  min: new Date("0001-01-02"),
  max: new Date("9999-12-30"),
  noInvalidDate: true,
});
const timestamp = fc
  .tuple(moment, digits(6))
  .map(([date, micro]) => `${date.toISOString().slice(0, 19)}.${micro}`);
const element = fc
  .option(text)
  .map((value) => (value === null ? "NULL" : `"${value.replace(/["\\]/g, "\\$&")}"`));
const list = (item) => fc.array(item, { maxLength: 4 }).map((items) => `{${items.join(",")}}`);
const json = fc.oneof(
  fc.tuple(text, int8).map(([key, id]) => `{ ${JSON.stringify(key)} : [${id}.10, null] }`),
  fc.constantFrom("null", '"foo"', "1e2"),
);
const mood = fc.constantFrom("so, so", "NULL", 'say "hi"');

export const TYPES = {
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

export const SETUP = `CREATE SCHEMA ext; CREATE EXTENSION citext SCHEMA ext; CREATE EXTENSION hstore SCHEMA ext;
  CREATE TYPE "My Mood" AS ENUM ('so, so', 'NULL', 'say "hi"'); CREATE DOMAIN mood_domain AS "My Mood";
  CREATE DOMAIN short_text AS varchar(20); CREATE TYPE pair AS (a int, b text);`;

/** Defaults that would lose digits or swap day and month, if the studio relied on them. */
export const AWKWARD_DEFAULTS = [
  "extra_float_digits = -3",
  "DateStyle = 'SQL, DMY'",
  "IntervalStyle = sql_standard",
  "bytea_output = escape",
  "TimeZone = 'Asia/Kathmandu'",
];
