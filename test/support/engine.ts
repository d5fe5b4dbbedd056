import { onTestFinished } from "vitest";
import type { DatabaseSettings } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import { bareDatabase } from "../../server/config/project";
import { openUnregistered } from "../../server/runtime/registry";
import { createDatabase } from "./database";
import { createMongoDatabase } from "./mongodb";

/** The studio's view of a database, closed when the test ends. */
export function open(url: string, overrides: Partial<DatabaseSettings> = {}) {
  const settings = { ...bareDatabase("test", url, process.cwd()), ...overrides };
  const database = openUnregistered(settings);
  onTestFinished(() => database.state.dispose());
  return database;
}

export async function openNew(sql: string) {
  const witness = await createDatabase(sql);
  return { witness, database: open(witness.url) };
}

export async function openMongo(
  options?: Parameters<typeof createMongoDatabase>[0],
  overrides?: Partial<DatabaseSettings>,
) {
  const witness = await createMongoDatabase(options);
  onTestFinished(witness.stop);
  return { witness, database: open(witness.url, overrides) };
}

export const table = (name: string, schema = "public") => ({ schema, table: name });
export const T = table("t");

export const page = (request = {}) => ({
  sort: [],
  filters: [],
  search: "",
  limit: 100,
  ...request,
});

export function change(op, { key = {}, values = {}, expected = {}, defaults = [] }) {
  const map = (cells) =>
    new Map<string, string | null>(Array.isArray(cells) ? cells : Object.entries(cells));
  return { op, key: map(key), values: map(values), expected: map(expected), defaults };
}

export async function failure(work: Promise<unknown> | (() => unknown)): Promise<ErrorBody> {
  try {
    await (typeof work === "function" ? work() : work);
  } catch (error) {
    if (error.body) return error.body;
    throw error;
  }
  throw new Error("It was expected to fail.");
}

export async function readAllPages(database, name, request) {
  const rows = [];
  let cursor: string | undefined;
  do {
    const result = await database.rows.readPage(name, page({ ...request, cursor }));
    rows.push(...result.rows);
    cursor = result.nextCursor ?? undefined;
  } while (cursor);
  return rows;
}
