import type { Mask, MaskedTable, Masking, NewLogin } from "../../../../contracts/masking";
import { loginNameFor, maskedViewOf, shownColumns } from "../../shared/masking";
import type { ConnectionPool } from "../connection/pool";
import { readTransaction } from "../connection/transaction";
import { quoteName, quoteTable, quoteValue } from "../sql";
import { findLeaks } from "./leaks";
import { readLineage } from "./lineage";

/** A table with masked columns is read through a view without them. */
function commandsFor(table: MaskedTable, account: string, writes: boolean): string[] {
  if (table.masked.length === 0) {
    const rights = writes && !table.reads ? "SELECT, INSERT, UPDATE, DELETE" : "SELECT";
    return [`GRANT ${rights} ON ${quoteTable(table)} TO ${account};`];
  }
  const view = quoteTable(maskedViewOf(table));
  const list = shownColumns(table).map(quoteName).join(", ");
  return [
    `CREATE OR REPLACE SQL SECURITY DEFINER VIEW ${view} AS SELECT ${list} FROM ${quoteTable(table)};`,
    `GRANT SELECT ON ${view} TO ${account};`,
  ];
}

/** Table by table, since a grant on a database cannot be taken back for one table. */
function loginScript(
  database: string,
  mask: Mask,
  { password, writes }: NewLogin,
): { user: string; text: string } {
  const user = loginNameFor(database, writes);
  const account = `${quoteValue(user)}@'%'`;
  const lines = [
    `CREATE USER IF NOT EXISTS ${account} IDENTIFIED BY ${quoteValue(password)};`,
    `REVOKE ALL PRIVILEGES, GRANT OPTION FROM ${account};`,
    ...mask.tables
      .filter(({ whyHidden }) => !whyHidden)
      .flatMap((table) => commandsFor(table, account, writes)),
  ];
  return { user, text: lines.join("\n") };
}

export function createMasking(pool: ConnectionPool): Masking {
  return {
    readLineage: (_entries, signal) => readTransaction(pool, { signal }, readLineage),
    logins: {
      findLeaks: (mask, signal) =>
        readTransaction(pool, { signal }, (session) => findLeaks(session, mask)),
      script: async (mask, login) => loginScript(pool.endpoint.database ?? "studio", mask, login),
    },
  };
}
