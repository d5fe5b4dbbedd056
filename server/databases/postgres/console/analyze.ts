import type { Analysis, AnalysisOptions, Lint } from "../../../../contracts/console";
import {
  analysisOf,
  type FactsByTable,
  lintStatement,
  needsTableFacts,
} from "../../sql/console/lints";
import type { ConnectionPool } from "../connection/pool";
import { readTransaction } from "../connection/transaction";
import { postgresParser } from "../parser";
import { settingChangesOf } from "./setting-changes";
import { setStatements } from "./setting-rules";
import { type ConsoleStatement, splitStatements } from "./split";
import { readTableFacts } from "./table-facts";
import { searchPathOf } from "./transactions";

/** Statements that run under one search path. Undefined is the studio's own. */
interface Stretch {
  searchPath: string | undefined;
  statements: ConsoleStatement[];
  facts?: FactsByTable;
}

function stretchesOf(statements: ConsoleStatement[], searchPath: string | undefined): Stretch[] {
  let current: Stretch = { searchPath, statements: [] };
  const stretches = [current];
  for (const statement of statements) {
    const change = settingChangesOf(statement.node).findLast(
      ({ name }) => !name || name === "search_path",
    );
    if (change) {
      current = { searchPath: change.typed, statements: [] };
      stretches.push(current);
    }
    current.statements.push(statement);
  }
  return stretches;
}

/**
 * pg_catalog goes first, so that no schema of the user's choice stands in for it in the studio's
 * own queries.
 */
function setSearchPath(pool: ConnectionPool, searchPath: string | undefined): string {
  if (searchPath === undefined) return searchPathOf(pool) || "SET LOCAL search_path = DEFAULT";
  return setStatements([["search_path", `pg_catalog, ${searchPath}`]]);
}

/** Fills in the stretches' facts, and gives the schemas that the tab's own search path comes to. */
function readCatalog(
  pool: ConnectionPool,
  stretches: Stretch[],
  tabPath: string | undefined,
  signal: AbortSignal | undefined,
): Promise<string[] | undefined> {
  return readTransaction(pool, { signal }, async (session) => {
    for (const stretch of stretches) {
      await session.run(setSearchPath(pool, stretch.searchPath));
      stretch.facts = await readTableFacts(session, stretch.statements);
    }
    if (tabPath === undefined) return undefined;
    await session.run(setSearchPath(pool, tabPath));
    const { rows } = await session.run("SELECT unnest(current_schemas(false))");
    return rows.flatMap(([schema]) => (schema && schema !== "pg_catalog" ? schema : []));
  });
}

export async function analyzeScript(
  pool: ConnectionPool,
  sql: string,
  { rules, bigTableRows, settings }: AnalysisOptions,
  signal: AbortSignal | undefined,
): Promise<Analysis> {
  const statements = await splitStatements(sql);
  const tabPath = settings?.get("search_path");
  const stretches = stretchesOf(statements, tabPath);
  const needsSizes = needsTableFacts(rules);
  // Without the catalog there are still the lints that need only the text.
  const searchPath =
    needsSizes || tabPath !== undefined
      ? await readCatalog(pool, needsSizes ? stretches : [], tabPath, signal).catch(() => undefined)
      : undefined;
  const lints: Lint[] = [];
  for (const { statements: some, facts = new Map() } of stretches)
    for (const statement of some)
      lints.push(...(await lintStatement(postgresParser, statement, facts, bigTableRows)));
  return {
    ...analysisOf(statements, lints, rules),
    ...(searchPath && { searchPath }),
  };
}
