// What is typed in the console or kept in a migration: SQL, and MongoDB's shell.
import assert from "node:assert/strict";
import fc from "fast-check";
import { toCanonical, toShell } from "../../lib/documents/format";
import { parseShown, parseValue } from "../../lib/documents/parse";
import { isValueError } from "../../lib/documents/scalars";
import { StudioError } from "../../server/base/errors";
import { splitScript } from "../../server/databases/mongodb/console/split";
import { mysqlParser } from "../../server/databases/mysql/parser";
import { postgresParser } from "../../server/databases/postgres/parser";
import { sqliteParser } from "../../server/databases/sqlite/parser";
import { anyText, listOf, maybe, mutated, oneOf, sequence, words } from "./mutations";
import { defineTarget } from "./target";

function assertInOrder(statements, text: string) {
  let end = 0;
  for (const { from, to, syntaxError } of statements) {
    assert.ok(end <= from && from <= to && to <= text.length, "A statement is out of its place.");
    assert.doesNotMatch(syntaxError?.message ?? "", /call stack|out of bounds|Cannot read prop/);
    end = to;
  }
}

const sqlString = anyText.map((text) => `'${text.replaceAll("'", "''").replace(/[\\\0]/g, "")}'`);
const { expression } = fc.letrec((tie) => ({
  expression: fc.oneof(
    { maxDepth: 3 },
    oneOf("1", "1.5e3", "a", "t.a", "NULL", ":name"),
    sqlString,
    sequence("(", tie("expression"), oneOf(" + ", " OR ", " = ", " || "), tie("expression"), ")"),
    sequence("CASE WHEN ", tie("expression"), " THEN 1 END"),
    sequence(oneOf("abs(", "(SELECT "), tie("expression"), ")"),
  ),
}));
const COMMON = [
  sequence("SELECT ", listOf(expression, ", ", 3, 1), maybe(" FROM t JOIN u ON t.a = u.a")),
  sequence("WITH w AS (SELECT ", expression, ") SELECT * FROM w UNION SELECT 1"),
  sequence("INSERT INTO t (a) VALUES (", expression, ")"),
  sequence(oneOf("UPDATE t SET a = 1", "DELETE FROM t", "EXPLAIN SELECT 1"), " WHERE ", expression),
  oneOf("BEGIN", "COMMIT", "SAVEPOINT s", "CREATE TABLE t (a int)", "ALTER TABLE t ADD b text"),
];
const SQL_MARKS = [
  ...words(`; ' " \` ( ) [ ] /* */ -- # $$ $a$ $1 :a ? @ \\ . , + - e' 1. 1e ::a +1 (( a.`),
  ...words("BEGIN END CASE NOT SELECT WITH EXPLAIN UNION DELIMITER").map((word) => ` ${word} `),
  ...["(SELECT ", " UNION SELECT 1", " JOIN t", "/*!", "WITH a AS (", "COPY t FROM stdin;\n"],
];

/** Splits it as the console and as a migration do, and asks all that they ask of a statement. */
function sqlTarget(parser, own: string[], batch = 100) {
  const statement = sequence(
    oneOf("", "", "-- a; b\n", "/* ; */ "),
    fc.oneof(...COMMON, { arbitrary: oneOf(...own), weight: 2 }),
  );
  return defineTarget({
    batch,
    inputs: (longest) => mutated(listOf(statement, ";\n", 3, 1), SQL_MARKS, longest),
    async read(text) {
      const statements = await parser.splitScript(text);
      assertInOrder(statements, text);
      for (const typed of statements.filter(({ node }) => node)) {
        const { node, sql } = typed;
        if (parser.controlOf(node) === "begin") parser.isolationOf(typed);
        await parser.modeOf(typed);
        await parser.effectOf(node, sql);
        parser.mayChangeSchema(node);
        parser.insertsRows(node);
        parser.shapeOf(node, sql);
      }
      await parser.splitFile(text, "a.sql");
    },
  });
}

export const postgresSql = sqlTarget(postgresParser, [
  "DO $a$ BEGIN PERFORM 1; END $a$",
  "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END",
  "CREATE RULE r AS ON INSERT TO t DO (SELECT 1; SELECT 2)",
  "COPY t FROM stdin;\n1\t;\n\\.\nSELECT E'\\';', U&'\\0041', a[1:2]::text, system_user",
  "CREATE INDEX CONCURRENTLY ON t (a)",
  "\\restrict a\nBEGIN ISOLATION LEVEL SERIALIZABLE",
]);

export const mysqlSql = sqlTarget(mysqlParser, [
  "CREATE PROCEDURE p() l: BEGIN IF 1 THEN SELECT 1; END IF; WHILE 0 DO LEAVE l; END WHILE; END",
  "DELIMITER $$\nCREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW BEGIN SET @a = 1; END$$\nDELIMITER ;\nDO 1",
  "/*!40101 SET NAMES utf8 */",
  "SELECT `a;`, 'a\\';', @@sql_mode # ;\nLIMIT :n",
  "START TRANSACTION READ ONLY",
]);

/** Each input asks a process of SQLite's twice. */
export const sqliteSql = sqlTarget(
  sqliteParser,
  [
    "CREATE TRIGGER g AFTER INSERT ON t BEGIN SELECT CASE WHEN 1 THEN 2 END; END",
    "SELECT [a;], `b`, x'00', @a, $b",
    "PRAGMA main.foreign_keys = ON",
    "BEGIN IMMEDIATE",
  ],
  20,
);

const quoted = anyText.map((text) => JSON.stringify(text));
const number = oneOf(...words("0 -0 1 1.5 .5e3 2147483648 9007199254740993 1e400 NaN 275761"));
const scalarText = fc.oneof(
  number,
  quoted,
  oneOf(
    ...words(`true null /a[/]b/i '507f1f77bcf86cd799439011' '2024-02-29T10:00:00.5+01:00'
      '+275760-09-13T00:00+01:00' '-271821-04-19T23:59-01:00' '-000000-01-01' 'AA==' '1.5'`),
  ),
);
const CALLS = words(`ISODate Date DBRef NumberInt Long Double Decimal128 BinData Timestamp RegExp
  Code MinKey Binary.createFromBase64 Date.UTC ObjectId UUID`);
const KEYS = words(`a 'b.c' $gt $oid $date $numberLong $numberDouble $numberDecimal $binary base64
  subType $timestamp t i $regularExpression $code $scope $undefined $uuid __proto__`);
const { literal } = fc.letrec((tie) => ({
  literal: fc.oneof(
    { maxDepth: 3 },
    scalarText,
    sequence("[", listOf(tie("literal"), ", ", 3), "]"),
    sequence("{", listOf(sequence(oneOf(...KEYS), ": ", tie("literal")), ", ", 2), "}"),
    sequence(maybe("new "), oneOf(...CALLS), "(", listOf(scalarText, ", ", 2), ")"),
  ),
}));
const SHELL_MARKS = [
  ...words(`{ } [ ] ( ) , : ; ' " / /* */ // \\ \\u{ . - * 1 0 {a: a:1, Date( .a *9 /[ db.a(`),
  ...["\ndb.", "\nuse ", "new "],
];

export const shellLiteral = defineTarget({
  inputs: (longest) => mutated(literal, SHELL_MARKS, longest),
  read(text) {
    toShell(parseShown(text));
    let value: ReturnType<typeof parseValue>;
    try {
      value = parseValue(text);
    } catch (error) {
      // This reader also runs in the browser, so it has an error of its own, which its callers turn.
      if (!isValueError(error)) throw error;
      const { message } = error;
      throw new StudioError({ code: "invalid_value", message, why: "No value.", fix: "Mend it." });
    }
    toShell(value, "");
    toCanonical(value);
  },
});

const sum = listOf(fc.oneof(number, oneOf("Date.now()", "(1 / 0)", "new Date(0)")), " - ", 3, 1);
const shellStatement = fc.oneof(
  oneOf("use shop", "show collections", "db"),
  sequence(
    oneOf("db.a.find(", "db['a b'].aggregate(", "db.getCollection('a').updateOne("),
    listOf(fc.oneof(literal, sum), ", ", 2),
    oneOf(")", ").limit(1)", ") // a"),
  ),
);

export const shellScript = defineTarget({
  inputs: (longest) => mutated(listOf(shellStatement, "\n", 3, 1), SHELL_MARKS, longest),
  read: (text) => assertInOrder(splitScript(text), text),
});
