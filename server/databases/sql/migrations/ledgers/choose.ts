import type { LedgerSpec } from "../../../../../contracts/migration-target";
import type { SqlSession } from "../../driver";
import { drizzleList } from "./drizzle";
import type { Ledger, LedgerTable, LedgerTables } from "./ledger";
import { newestOnlyLedger } from "./newest-only";
import { plainList } from "./plain";
import { prismaLedger } from "./prisma";
import { prismaNextLedger } from "./prisma-next";
import { openStore } from "./store";
import { studioLedger } from "./studio";
import { withNotes } from "./with-notes";

/** The table that says what is applied. */
function ledgerTableOf<S extends SqlSession>(
  spec: LedgerSpec,
  tables: LedgerTables<S>,
): LedgerTable {
  switch (spec.kind) {
    case "studio":
      return tables.studioTable("migrations");
    case "prisma":
      return tables.toolTable("_prisma_migrations");
    case "prisma-next":
      return tables.toolTable("ledger", "prisma_contract");
    case "drizzle":
    case "plain":
      return tables.toolTable(spec.table, spec.schema);
  }
}

function notesTableOf<S extends SqlSession>(tool: string, tables: LedgerTables<S>): LedgerTable {
  return tables.studioTable(`${tool.replace(/\W/g, "_").toLowerCase()}_migrations`);
}

/** The ledger and the tables that come with it, none of which is the application's. */
export function ownTablesOf<S extends SqlSession>(
  spec: LedgerSpec,
  tables: LedgerTables<S>,
): LedgerTable[] {
  const ledger = ledgerTableOf(spec, tables);
  if (spec.kind !== "plain") return [ledger];
  const companions = (spec.companions ?? []).map((name) => tables.toolTable(name, spec.schema));
  return [ledger, ...companions, notesTableOf(spec.tool, tables)];
}

export function ledgerFor<S extends SqlSession>(
  spec: LedgerSpec,
  tables: LedgerTables<S>,
  session: S,
): Ledger {
  const store = openStore(tables, session, ledgerTableOf(spec, tables));
  function notesFor(tool: string): Ledger {
    return studioLedger(openStore(tables, session, notesTableOf(tool, tables)));
  }
  switch (spec.kind) {
    case "studio":
      return studioLedger(store);
    case "prisma":
      return prismaLedger(store);
    case "prisma-next":
      return prismaNextLedger(store);
    case "drizzle":
      return withNotes(drizzleList(store, spec), notesFor("drizzle"));
    case "plain":
      return spec.columns.some(({ holds }) => holds === "dirty")
        ? newestOnlyLedger(store, spec, notesFor(spec.tool))
        : withNotes(plainList(store, spec), notesFor(spec.tool));
  }
}
