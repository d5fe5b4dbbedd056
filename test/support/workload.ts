import { readTopStatements } from "../../server/operations/activity";

export const SHOP = `
  CREATE EXTENSION pg_stat_statements;
  CREATE TABLE orders (id int PRIMARY KEY, customer int, state text, email varchar(80), placed timestamptz);
  INSERT INTO orders SELECT n, n % 3000, (ARRAY['new', 'paid'])[n % 2 + 1], 'a' || n || '@example.com',
    '2024-01-01'::timestamptz + n * interval '1 minute' FROM generate_series(1, 30000) n;
  ANALYZE orders;`;

export const BY_CUSTOMER = "SELECT * FROM orders WHERE customer = 7";

/** Often enough to count as the application's habit. */
export const repeat = (witness, ...statements: string[]) =>
  witness.rows(statements.map((sql) => `${sql};`.repeat(3)).join(""));

export const listed = async (caller, database = "default") =>
  (await readTopStatements(caller, { database, range: "all" })).statements;

export async function idOf(caller, start: string) {
  const found = (await listed(caller)).find(({ query }) => query.startsWith(start));
  if (!found) throw new Error(`No listed statement starts with ${start}`);
  return found.id;
}
