import fc from "fast-check";
import pg from "pg";
import { onTestFinished } from "vitest";
import { AWKWARD_DEFAULTS, SETUP, TYPES, text } from "../awkward-values";
import { changeUrl, connect, createDatabase } from "../database";
import type { Subject, TableSpec, Witness } from "./subject";

const quote = pg.escapeIdentifier;
const terms = (sort) =>
  sort.map(({ column, descending }) => `${quote(column)} ${descending ? "DESC" : "ASC"}`);

function definitionOf({ name, columns, key, required = [], indexes = [], unique }: TableSpec) {
  const parts = columns.map(([column, type]) => {
    const definition = `${quote(column)} ${type === "whole" ? "int8" : type}`;
    return required.includes(column) ? `${definition} NOT NULL` : definition;
  });
  parts.push(`PRIMARY KEY (${key.map(quote)})`);
  if (unique) parts.push(`UNIQUE (${quote(unique)})`);
  return [
    `DROP TABLE IF EXISTS ${quote(name)}`,
    `CREATE TABLE ${quote(name)} (${parts})`,
    ...indexes.map((index) => `CREATE INDEX ON ${quote(name)} (${terms(index)})`),
  ].join(";");
}

async function start(): Promise<Witness> {
  const database = await createDatabase();
  const client = await connect(database.url);
  onTestFinished(() => client.end());
  const run = async (text, values = []) =>
    (await client.query({ text, values, rowMode: "array" })).rows;
  return {
    url: database.url,
    async awkwardUrl() {
      await run(SETUP);
      const defaults = AWKWARD_DEFAULTS.map((setting) => `ALTER ROLE ROLE_NAME SET ${setting}`);
      return database.createRole(`ALTER ROLE ROLE_NAME SUPERUSER; ${defaults.join(";")}`);
    },
    async create(spec) {
      await run(definitionOf(spec));
      return { schema: "public", table: spec.name };
    },
    async insert({ name }, rows) {
      let count = 0;
      const lists = rows.map((row) => `(${row.map(() => `$${++count}`)})`);
      await run(`INSERT INTO ${quote(name)} VALUES ${lists}`, rows.flat());
    },
    read({ name, key }, sort = key.map((column) => ({ column, descending: false }))) {
      return run(`SELECT * FROM ${quote(name)} ORDER BY ${terms(sort)}`);
    },
    async set({ name, key: [id] }, key, column, value) {
      const sql = `UPDATE ${quote(name)} SET ${quote(column)} = $2 WHERE ${quote(id)} = $1`;
      await run(sql, [key, value]);
    },
    async remove({ name, key: [id] }, key) {
      await run(`DELETE FROM ${quote(name)} WHERE ${quote(id)} = $1`, [key]);
    },
  };
}

export const postgres: Subject = {
  label: "PostgreSQL",
  skip: false,
  start,
  key: "id",
  hasCompositeKeys: true,
  whole: String,
  text: String,
  types: TYPES,
  names: fc
    .oneof(text, fc.constantFrom("__proto__", "constructor", "select", "a.b", "-a,b", "?", "A"))
    .filter((name) => name !== "" && name !== "id" && Buffer.byteLength(name) < 64),
  statements: {
    readAll: "SELECT * FROM t ORDER BY id",
    malformed: "SELEC 1",
    writes: [
      "DELETE FROM t",
      "SELECT 1; UPDATE t SET name = 'x'",
      "WITH gone AS (DELETE FROM t RETURNING 1) SELECT * FROM gone",
      "SELECT * INTO copy FROM t",
      "DO $$ BEGIN DELETE FROM t; END $$",
      "BEGIN; TRUNCATE t; COMMIT",
    ],
    renameAll: "UPDATE t SET name = 'x'",
  },
  migration: {
    extension: "sql",
    inserting: (ids) => ids.map((id) => `INSERT INTO t (id) VALUES (${id});\n`).join(""),
    malformed: "INSERT INTO t (id) VALUES (9);\nCREAT TABLE u ();\n",
  },
  redundantIndexCheck: "prefix-indexes",
  unreachable: (url, port) => changeUrl(url, { port: String(port) }),
};
