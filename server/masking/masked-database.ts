import type { CollectionEditor } from "../../contracts/collection-edits";
import type { Database, MaskInForce } from "../../contracts/engine";
import type { TableName } from "../../contracts/tables";
import { StudioError } from "../base/errors";
import { findTable, isRestricted, labelOf } from "../databases/shared/masking";
import { maskedCatalog } from "./catalog";
import { maskedConsole } from "./console";
import { restrictedLogin } from "./login";
import { readMask } from "./mask";
import { withCheckedReplicas } from "./replicas";
import { maskedRows } from "./rows";
import { type Open, openTable } from "./table-access";
import { maskedTransfer } from "./transfer";
import { withoutQuotedValues } from "./values";

export interface Reader {
  isViewer?: boolean;
  /** The same database as its own login sees it, where `database` is a viewer's. */
  own?: Database;
}

function once<T>(read: () => Promise<T>): () => Promise<T> {
  let reading: Promise<T> | undefined;
  return () => {
    reading ??= read();
    return reading;
  };
}

/** The check of a validator or a partial index would count documents by a masked field. */
function maskedEditor(editor: CollectionEditor, mask: MaskInForce): CollectionEditor {
  async function assertUnmasked(name: TableName): Promise<void> {
    const table = findTable(await mask.read(), name);
    if (table ? !isRestricted(table) : !name.table.startsWith("system.")) return;
    throw new StudioError({
      code: "forbidden",
      message: `Only an admin can change the structure of ${labelOf(name)}.`,
      why: "It has masked fields, which an index or a validator could reveal.",
      fix: "Ask an admin, or write a migration.",
    });
  }
  return {
    ...editor,
    preview: (name, ...rest) => assertUnmasked(name).then(() => editor.preview(name, ...rest)),
    apply: (name, ...rest) => assertUnmasked(name).then(() => editor.apply(name, ...rest)),
  };
}

/**
 * The database as a non-admin sees it: nothing that it returns holds a masked value. It checks the
 * catalog and the login once, so make a new one for each operation.
 */
export function maskedDatabase(
  database: Database,
  { isViewer = false, own = database }: Reader = {},
): Database {
  if (database.mask || !database.settings.masked?.length) return database;
  const mask: MaskInForce = { read: once(() => readMask(own)), own };
  const open: Open = async (name) => openTable(database, await mask.read(), name);
  const login = once(async () => {
    const found = await restrictedLogin(own, await mask.read(), isViewer);
    const checked = withCheckedReplicas(found.database, await mask.read());
    return { ...found, database: database.routeLogin?.(checked) ?? checked };
  });
  const { reviewer, collectionEditor } = database;
  return {
    ...database,
    mask,
    catalog: maskedCatalog(database, mask, open),
    rows: maskedRows(database, open, login),
    console: maskedConsole(database, login),
    transfer: maskedTransfer(database, open, login),
    reviewer: {
      ...reviewer,
      review: async (...request) => withoutQuotedValues(await reviewer.review(...request)),
    },
    ...(collectionEditor && { collectionEditor: maskedEditor(collectionEditor, mask) }),
  };
}
