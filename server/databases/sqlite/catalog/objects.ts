import type { TableKind, TableName } from "../../../../contracts/tables";
import { StudioError } from "../../../base/errors";
import type { Session } from "../connection/session";
import { type Encoding, quoteName, SCHEMA } from "../sql";

/** A table or a view. */
export interface SchemaObject {
  name: string;
  kind: TableKind;
  sql: string;
  /** SQLite, or a virtual table, keeps its own data in it. */
  isInternal: number;
  encoding: Encoding;
}

/** The list of tables prepares every view, so it is read only where there is a virtual table. */
const OBJECTS = `
  SELECT name, sql, CASE WHEN type = 'view' THEN 'view' WHEN rootpage > 0 THEN 'table' ELSE 'virtual' END AS kind,
    CASE WHEN name LIKE 'sqlite\\_%' ESCAPE '\\' THEN 1
      WHEN EXISTS (SELECT 1 FROM sqlite_schema WHERE type = 'table' AND NOT rootpage)
      THEN name IN (SELECT name FROM pragma_table_list WHERE type = 'shadow') ELSE 0 END AS isInternal,
    (SELECT encoding FROM pragma_encoding) AS encoding
  FROM sqlite_schema WHERE type IN ('table', 'view')`;

export function listAllObjects(session: Session): Promise<SchemaObject[]> {
  return session.select<SchemaObject>(`${OBJECTS} ORDER BY name COLLATE NOCASE`);
}

/** The users' own. */
export async function listObjects(session: Session): Promise<SchemaObject[]> {
  return (await listAllObjects(session)).filter(({ isInternal }) => !isInternal);
}

export async function findObject(
  session: Session,
  name: string,
): Promise<SchemaObject | undefined> {
  return (await session.select<SchemaObject>(`${OBJECTS} AND name = ? COLLATE NOCASE`, [name]))[0];
}

export async function readObject(
  session: Session,
  { schema, table }: TableName,
): Promise<SchemaObject> {
  const found = schema === SCHEMA ? await findObject(session, table) : undefined;
  if (found) return found;
  throw new StudioError({
    code: "not_found",
    message: `There is no table ${quoteName(schema)}.${quoteName(table)}.`,
    why:
      schema === SCHEMA
        ? "It may have been renamed or dropped."
        : `A SQLite file has only the schema "${SCHEMA}".`,
    fix: "Choose one from the list of tables.",
  });
}
