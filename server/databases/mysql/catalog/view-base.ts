import type { FieldPacket } from "mysql2";
import type { TableName } from "../../../../contracts/tables";
import { isStudioError } from "../../../base/errors";
import { type BaseColumn, NOT_UPDATABLE, withBase } from "../../sql/editable-view";
import { OWN_QUERY } from "../../sql/statement";
import type { SqlTable } from "../../sql/table";
import type { Session } from "../connection/session";
import { onlyTableIn } from "../syntax/one-table";
import { isSameName } from "./names";

const VIEW = `SELECT ${OWN_QUERY} IS_UPDATABLE AS isUpdatable, VIEW_DEFINITION AS definition
  FROM information_schema.VIEWS WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ?`;

const UNSEEN =
  "The studio cannot find this view's key. For that, the database user needs SHOW VIEW on it and SELECT on its table.";
const ELSEWHERE = "This view shows a table of another database. Edit the table there.";

type ReadTable = (session: Session, name: TableName) => Promise<SqlTable>;

function originsOf(
  view: SqlTable,
  under: SqlTable,
  fields: FieldPacket[],
): Map<string, BaseColumn> {
  const origins = new Map<string, BaseColumn>();
  for (const [index, { name }] of view.columns.entries()) {
    const field = fields[index];
    const column = field?.orgTable && under.columns.find((one) => one.name === field.orgName);
    if (!column) continue;
    const baseName = under.base ? under.base.columns.get(column.name) : column.name;
    if (baseName !== undefined) origins.set(name, { ...column, name: baseName });
  }
  return origins;
}

/** A view's own fields name the view. Those of its query name the table under it. */
async function follow<T extends SqlTable>(session: Session, view: T, read: ReadTable): Promise<T> {
  const [record, another] = await session.select<{ isUpdatable: string; definition: string }>(
    VIEW,
    [view.schema, view.table],
  );
  if (record?.isUpdatable !== "YES" || another) return withBase(view, NOT_UPDATABLE);
  if (!record.definition) return withBase(view, UNSEEN);
  const table = onlyTableIn(record.definition);
  if (table === undefined) return withBase(view, NOT_UPDATABLE);
  const { fields } = await session.run(`${record.definition} LIMIT 0`);
  if (fields.length !== view.columns.length) return withBase(view, UNSEEN);
  const schema = fields.find(({ orgTable }) => orgTable)?.schema ?? view.schema;
  if (!isSameName(session.facts, schema, view.schema)) return withBase(view, ELSEWHERE);
  const under = await read(session, { schema, table });
  if (under.kind === "view" && !under.base) return withBase(view, NOT_UPDATABLE);
  const base = under.base ?? under;
  const keys = under.uniqueKeys.map((key) =>
    key.map(({ name }) => under.base?.columns.get(name) ?? name),
  );
  return withBase(
    { ...view, lacksTransactions: under.lacksTransactions },
    { schema, table: base.table, id: base.id, keys, origins: originsOf(view, under, fields) },
  );
}

export function withViewBase<T extends SqlTable>(
  session: Session,
  view: T,
  read: ReadTable,
): Promise<T> {
  return follow(session, view, read).catch((error: unknown) => {
    const codes = ["missing_privilege", "query_failed", "not_found"] as const;
    if (codes.some((code) => isStudioError(error, code))) return withBase(view, UNSEEN);
    throw error;
  });
}
