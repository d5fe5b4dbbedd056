// MySQL has no templates, so a copy is made from the server's own CREATE statements.

import type { Connection, RowDataPacket } from "mysql2/promise";
import type { Throwaway, ThrowawayOptions, ThrowawayServer } from "../../../../contracts/throwaway";
import { StudioError } from "../../../base/errors";
import { findMysqlPrograms, type MysqlProgram } from "../../../embedded/mysql-programs";
import { MYSQL_ADMIN, MysqlServer } from "../../../embedded/mysql-server";
import { quoteName } from "../sql";

/** What builds a copy, in the database that is in use. */
interface Blueprint {
  options: string;
  /** Sequences, tables, their rows, and routines. */
  first: string[];
  /** In no order: one may read another. */
  views: string[];
  /** Triggers and events, which must not see the rows being copied. */
  last: string[];
}

const COPY_MODE = "SET foreign_key_checks = 0, sql_mode = 'NO_AUTO_VALUE_ON_ZERO'";

const TABLES = `
  SELECT table_name AS name, table_type AS kind FROM information_schema.tables
  WHERE table_schema = DATABASE() ORDER BY table_type <> 'SEQUENCE'`;
const STORED_COLUMNS = `
  SELECT column_name AS name FROM information_schema.columns
  WHERE table_schema = DATABASE() AND table_name = ? AND coalesce(generation_expression, '') = ''`;
const ROUTINES = `
  SELECT routine_name AS name, routine_type AS kind FROM information_schema.routines
  WHERE routine_schema = DATABASE() ORDER BY routine_type`;
const TRIGGERS = `
  SELECT trigger_name AS name, 'TRIGGER' AS kind FROM information_schema.triggers
  WHERE trigger_schema = DATABASE() ORDER BY action_order`;
const EVENTS = `
  SELECT event_name AS name, 'EVENT' AS kind FROM information_schema.events
  WHERE event_schema = DATABASE()`;

async function select(db: Connection, sql: string, values?: string[]): Promise<RowDataPacket[]> {
  return (await db.query<RowDataPacket[]>(sql, values))[0];
}

async function readBlueprint(db: Connection, template: string): Promise<Blueprint> {
  await db.query(`USE ${template}`);
  async function creation(kind: string, name: string): Promise<string[]> {
    const [row] = await select(db, `SHOW CREATE ${kind} ${quoteName(name)}`);
    const [, sql] = Object.entries(row ?? {}).find(([key]) => /^Create |^SQL Orig/.test(key)) ?? [];
    const mode = row?.sql_mode === undefined ? [] : [`SET sql_mode = ${db.escape(row.sql_mode)}`];
    return [...mode, String(sql).replaceAll(`\`${template}\`.`, "")];
  }
  async function creations(list: string): Promise<string[]> {
    const statements: string[] = [];
    for (const { kind, name } of await select(db, list))
      statements.push(...(await creation(kind, name)));
    return statements;
  }
  async function rowsOf(name: string): Promise<string[]> {
    const table = quoteName(name);
    if ((await select(db, `SELECT 1 FROM ${table} LIMIT 1`)).length === 0) return [];
    const columns = (await select(db, STORED_COLUMNS, [name])).map((one) => quoteName(one.name));
    return [`INSERT INTO ${table} (${columns}) SELECT ${columns} FROM ${template}.${table}`];
  }
  const first = [COPY_MODE];
  const views: string[] = [];
  for (const { name, kind } of await select(db, TABLES)) {
    if (kind === "VIEW") views.push(...(await creation("VIEW", name)));
    else first.push(...(await creation("TABLE", name)), ...(await rowsOf(name)));
  }
  first.push(...(await creations(ROUTINES)), COPY_MODE);
  const last = [...(await creations(TRIGGERS)), ...(await creations(EVENTS))];
  const [own] = await select(db, "SELECT @@collation_database AS name");
  return { options: `COLLATE ${own?.name}`, first, views, last };
}

async function createViews(db: Connection, views: string[]): Promise<void> {
  const waiting: string[] = [];
  let failure: unknown;
  for (const view of views)
    await db.query(view).catch((error: unknown) => {
      failure = error;
      waiting.push(view);
    });
  if (waiting.length === 0) return;
  if (waiting.length === views.length) throw failure;
  await createViews(db, waiting);
}

/** Many projects reach MariaDB by a mysql:// URL, so that scheme takes either. */
function programFor(scheme: string | undefined): MysqlProgram {
  const kinds = scheme === "mariadb" ? (["mariadb"] as const) : (["mysql", "mariadb"] as const);
  const [program] = kinds.flatMap((kind) => findMysqlPrograms(kind));
  if (program) return program;
  throw new StudioError({
    code: "scratch_failed",
    message: "There is no MySQL or MariaDB to make a throwaway database on.",
    why: `This machine has no ${scheme === "mariadb" ? "mariadbd" : "mysqld or mariadbd"} on its PATH.`,
    fix: "Install the server. It need not be running.",
  });
}

async function start({ scheme }: ThrowawayOptions): Promise<ThrowawayServer> {
  const { createConnection } = await import("mysql2/promise");
  // Some drivers send a password only over TLS.
  const settings = { "max-connections": 400, "loose-auto-generate-certs": "ON" };
  const server = await MysqlServer.start({ program: programFor(scheme), settings });
  const { port, password } = server;
  const blueprints = new Map<string, Blueprint>();
  async function withAdmin(work: (db: Connection) => Promise<unknown>): Promise<void> {
    // After this login the server has the password cached, so a test's driver needs no key or TLS.
    const login = {
      host: "127.0.0.1",
      port,
      user: MYSQL_ADMIN,
      password,
      allowPublicKeyRetrieval: true,
    };
    const db = await createConnection(login);
    await work(db.on("error", () => undefined)).finally(() => db.destroy());
  }
  return {
    urlOf: (name) => server.url(name).replace(/^\w+/, scheme === "mariadb" ? scheme : "mysql"),
    isRunning: () => server.isRunning(),
    create: (name) => withAdmin((db) => db.query(`CREATE DATABASE ${name}`)),
    async seal(name) {
      await withAdmin(async (db) => blueprints.set(name, await readBlueprint(db, name)));
      return 8;
    },
    copy: (template, name) =>
      withAdmin(async (db) => {
        const { options, first, views, last } = blueprints.get(template) as Blueprint;
        for (const sql of [`CREATE DATABASE ${name} ${options}`, `USE ${name}`, ...first])
          await db.query(sql);
        await createViews(db, views);
        for (const sql of last) await db.query(sql);
      }),
    drop: (name) =>
      withAdmin(async (db) => {
        // An open transaction would hold the drop up for ever.
        const users = "SELECT id FROM information_schema.processlist WHERE db = ?";
        for (const row of await select(db, users, [name]))
          await db.query(`KILL ${row.id ?? row.ID}`).catch(() => undefined);
        await db.query(`DROP DATABASE IF EXISTS ${name}`);
      }),
    stop: () => server.stop(),
  };
}

export const throwaway: Throwaway = { start };
