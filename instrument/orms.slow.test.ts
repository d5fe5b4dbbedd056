import mysql from "mysql2";
import pg from "pg";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { createDatabase } from "../test/support/database";
import { createMysqlDatabase, MARIADB } from "../test/support/mysql";
import {
  describeOrm,
  expectRepeatsThroughKysely,
  figuresOf,
  TABLE,
  toolsIn,
} from "../test/support/orms";
import { startWebServer } from "../test/support/web";
import { instrument } from "./index";

const load = toolsIn("code-migrations");

async function expectReplicasCounted(type: string, url: string) {
  const source = new (load("typeorm").DataSource)({
    type,
    poolSize: 2,
    replication: { master: { url }, slaves: [{ url }] },
  });
  await instrument(source).initialize();
  onTestFinished(() => source.destroy());
  const before = figuresOf(source).query_total_queries;
  const runner = source.createQueryRunner("slave");
  await runner.query("SELECT 1");
  expect(figuresOf(source)).toMatchObject({
    query_total_queries: before + 1,
    pool_active_connections: 1,
    pool_max_connections: 4,
  });
  await runner.release();
}

describe("on PostgreSQL", () => {
  let url: string;
  beforeAll(async () => {
    ({ url } = await createDatabase(TABLE));
  });
  for (const name of ["Knex", "Sequelize", "TypeORM"]) describeOrm(name, "pg", () => url);

  test("N+1 is seen through Kysely", () =>
    expectRepeatsThroughKysely(
      "PostgresDialect",
      instrument(new pg.Pool({ connectionString: url })),
    ));

  test("TypeORM's replicas are counted", () => expectReplicasCounted("postgres", url));

  test("Sequelize's replicas are counted", async () => {
    const { hostname: host, port, username, password, pathname } = new URL(url);
    const server = { host, port, username, password, database: pathname.slice(1) };
    const replication = { write: server, read: [server] };
    const sequelize = instrument(
      new (load("sequelize"))({ dialect: "postgres", logging: false, replication }),
    );
    onTestFinished(() => sequelize.close());
    for (const type of ["SELECT", "RAW"]) await sequelize.query("SELECT 1", { type });
    expect(figuresOf(sequelize)).toMatchObject({
      pool_idle_connections: 2,
      pool_max_connections: 10,
    });
  });

  test("a pool that Knex is given is measured once", async () => {
    const pool = instrument(new pg.Pool({ connectionString: url }));
    onTestFinished(() => pool.end());
    const knex = instrument(load("knex")({ client: "pg", connectionPool: pool }));
    expect(knex.$metrics).toBe(pool.$metrics);
    expect(await knex("t").select()).toEqual([{ id: 1 }]);
    expect(figuresOf(knex).query_total_operations).toBe(1);
  });

  test("pushing starts again when a destroyed Knex is initialised", async () => {
    const studio = await startWebServer();
    onTestFinished(studio.close);
    const knex = instrument(load("knex")({ client: "pg", connection: url }), {
      studio: { url: studio.url, token: "t", intervalMs: 10 },
    });
    await knex.destroy();
    await new Promise((resolve) => setTimeout(resolve, 50));
    expect(studio.received).toEqual([]);
    knex.initialize();
    onTestFinished(() => knex.destroy());
    await expect.poll(() => studio.received.length).toBeGreaterThan(0);
  });

  test("a database whose statements cannot be timed gets a warning", () => {
    const warnings = [];
    const knex = load("knex")({ client: "better-sqlite3", useNullAsDefault: true });
    instrument(knex, { onWarning: (message) => warnings.push(message) });
    expect(warnings).toEqual([expect.stringContaining("Nothing is measured")]);
  });
});

describe.skipIf(MARIADB.skip)("on MariaDB", () => {
  let url: string;
  beforeAll(async () => {
    url = (await createMysqlDatabase(MARIADB, TABLE)).url.replace(/^mariadb:/, "mysql:");
  });
  for (const name of ["Knex", "Sequelize", "TypeORM"]) describeOrm(name, "mysql2", () => url);
  describeOrm("Knex", "mysql", () => url);
  describeOrm("Sequelize", "mariadb", () => url);

  test("N+1 is seen through Kysely", () =>
    expectRepeatsThroughKysely("MysqlDialect", instrument(mysql.createPool(url))));

  test("TypeORM's replicas are counted", () => expectReplicasCounted("mysql", url));
});
