import type { ImportResult } from "../../../../../contracts/transfer";
import { StudioError } from "../../../../base/errors";
import type { SqlResult } from "../../driver";
import { whyNoImport } from "../../editable-view";
import type { OpenTable, TableSyntax } from "../../roles";
import { assertNoServerLock } from "../../server-lock";
import type { Statement } from "../../statement";

/** Why the database refused a row. */
export interface RowFault {
  /** `duplicate` is of a unique key, and `missing-parent` of a foreign key. */
  kind: "duplicate" | "missing-parent" | "other";
  /** Those at fault, where they are known. */
  columns: string[];
}

/** The table that an import fills, inside its transaction, with what only the engine knows. */
export interface ImportTable extends OpenTable {
  /** Undefined for an error that is no row's fault, such as a missing privilege. */
  faultOf(error: StudioError): RowFault | undefined | Promise<RowFault | undefined>;
  /** The column for which the database picks the next number when it is given NULL. */
  numberedColumn?: string | undefined;
  /** One of its foreign keys leads back to it, so a row may come before its parent in the file. */
  refersToItself?: boolean;
  /** A `duplicate` may be one that a trigger met in another table, so it is looked up. */
  confirmsDuplicates?: boolean;
  /** A rollback would not undo its writes. */
  lacksTransactions?: boolean;
  /** Runs an INSERT or an UPDATE, in place of `session.run`. It throws if a value was altered. */
  write?(statement: Statement): Promise<SqlResult>;
  /** Runs after the last row, in a dry run too. It may still refuse the import. Gives notes. */
  finish?(result: ImportResult): Promise<string[]>;
}

export function assertImportable({ dialect, table }: TableSyntax): void {
  assertNoServerLock(table.serverLock);
  const why = whyNoImport(table);
  if (!why) return;
  throw new StudioError({
    code: "not_editable",
    message: `Rows cannot be imported into ${dialect.quoteTable(table)}.`,
    why,
    fix: "Choose a table that can be written.",
  });
}
