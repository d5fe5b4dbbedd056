import type { LedgerSpec, Platform } from "../../../../contracts/migration-target";
import type { Schema, TableOutline } from "../../../../contracts/schema";
import type { TableName } from "../../../../contracts/tables";
import { StudioError } from "../../../base/errors";
import { ownTablesOf } from "../../sql/migrations/ledgers/choose";
import type { ConnectionPool } from "../connection/pool";
import { serverErrorOf, toQueryError } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";
import { toolSearchPath } from "../migrations/execution";
import { ledgerTablesFor } from "../migrations/ledger-tables";
import type { Scratch, Surroundings } from "../scratch/scratch-database";
import { extractFacts, type Facts } from "./delta";
import { essentials } from "./facts";
import { readUnmodeled, type Unmodeled } from "./unmodeled";
import { assertKnownVersion } from "./versions";

export interface PostgresSchema extends Schema, Facts {
  surroundings: Surroundings;
  unmodeled: Unmodeled[];
  /** Its objects are among the facts, and are left out of comparisons. */
  platform?: Platform | undefined;
}

const SETTINGS = `
  SELECT current_setting('TimeZone') AS "timeZone", current_setting('server_encoding') AS encoding,
    (SELECT coalesce(string_agg(quote_ident(name), ', '), 'public') FROM unnest(current_schemas(false)) name) AS "searchPath",
    quote_ident(coalesce(current_schema(), 'public')) AS "currentSchema"`;

function outlineTables({ facts }: Facts): TableOutline[] {
  const tables = new Map<string, TableOutline>();
  for (const { id } of facts)
    if (id.kind === "table")
      tables.set(`${id.schema}\0${id.name}`, { schema: id.schema, table: id.name, columns: [] });
  for (const { id } of facts)
    if (id.kind === "column") tables.get(`${id.schema}\0${id.table}`)?.columns.push(id.name);
  return [...tables.values()];
}

function catalogError(error: unknown): StudioError {
  const cause = serverErrorOf(error);
  if (!["22021", "22P05"].includes(cause?.code ?? ""))
    return toQueryError(error, "Reading the catalog");
  return new StudioError({
    code: "unsupported",
    message: "The schema holds text that cannot be read as UTF-8.",
    why: `PostgreSQL said: ${cause?.message}.`,
    fix: "Look for it in names, comments, defaults and function bodies, and write it again in UTF-8.",
  });
}

/** Needs an open transaction. */
async function readSchema(session: Session, ledgers: TableName[] = []): Promise<PostgresSchema> {
  await assertKnownVersion(session);
  const [settings] = await session.select<Surroundings>(SETTINGS);
  const all = await extractFacts(session).catch((error: unknown) =>
    Promise.reject(catalogError(error)),
  );
  const facts = essentials(all, ledgers);
  const unmodeled = await readUnmodeled(session);
  return {
    ...facts,
    unmodeled,
    tables: outlineTables(facts),
    surroundings: settings as Surroundings,
  };
}

export async function readLiveSchema(
  pool: ConnectionPool,
  ledger: LedgerSpec,
  signal: AbortSignal | undefined,
): Promise<PostgresSchema> {
  // The ledgers with fixed names are left out of every schema.
  const ownTables = "table" in ledger ? ownTablesOf(ledger, ledgerTablesFor(pool.endpoint)) : [];
  const schema = await readTransaction(pool, { signal }, (session) =>
    readSchema(session, ownTables),
  );
  if (ledger.kind === "plain" && ledger.platform) return { ...schema, platform: ledger.platform };
  const searchPath = toolSearchPath(ledger, pool.endpoint);
  return searchPath
    ? { ...schema, surroundings: { ...schema.surroundings, searchPath, currentSchema: searchPath } }
    : schema;
}

export async function readScratchSchema({ session }: Scratch): Promise<PostgresSchema> {
  await session.run("BEGIN");
  return readSchema(session).finally(() => session.rollBack());
}
