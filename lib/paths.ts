import type { ObjectName } from "../contracts/objects";

interface TableName {
  schema: string;
  table: string;
}

/**
 * Browsers resolve "." and ".." even when encoded, and Next reads an ending ".rsc" as its own. Such
 * names get a final "~".
 */
export function encodeSegment(name: string): string {
  return encodeURIComponent(/(^\.{1,2}|\.rsc)~*$/.test(name) ? `${name}~` : name);
}

/** Takes a segment whose percent-encoding is already undone. */
export function unescapeSegment(segment: string): string {
  return /(^\.{1,2}|\.rsc)~+$/.test(segment) ? segment.slice(0, -1) : segment;
}

export function databasePath(database: string, section = ""): string {
  return `/db/${encodeSegment(database)}${section && `/${section}`}`;
}

function tableSection({ schema, table }: TableName): string {
  return `tables/${encodeSegment(schema)}/${encodeSegment(table)}`;
}

export function tablePath(database: string, table: TableName): string {
  return databasePath(database, tableSection(table));
}

export function databaseApi(database: string, section: string): string {
  return `/api/v1/databases/${encodeSegment(database)}/${section}`;
}

export function tableApi(database: string, table: TableName, section = ""): string {
  return databaseApi(database, `${tableSection(table)}${section && `/${section}`}`);
}

/** "?a=1&b=2" from the entries that have a value, or "". */
export function queryString(entries: Record<string, string | number | null | undefined>): string {
  const given = Object.entries(entries).filter(
    ([, value]) => value !== undefined && value !== null && value !== "",
  );
  return given.length
    ? `?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`
    : "";
}

/** Takes a segment as it stands in the URL, which is how Next hands it to pages. */
export function decodeSegment(segment: string): string {
  return unescapeSegment(decodeURIComponent(segment));
}

/** The reverse of `tablePath`. */
export function tableAt(path: string): (TableName & { database: string }) | undefined {
  const segments = /^\/db\/([^/]+)\/tables\/([^/]+)\/([^/]+)$/.exec(path)?.slice(1);
  const [database, schema, table] = segments?.map(decodeSegment) ?? [];
  return database && schema && table ? { database, schema, table } : undefined;
}

export function objectPath(database: string, object: ObjectName): string {
  const { kind, schema, name, arguments: types } = object;
  return databasePath(database, "tables") + queryString({ kind, schema, name, arguments: types });
}

export function objectApi(database: string, object: ObjectName): string {
  const section = ["objects", object.kind, object.schema, object.name].map(encodeSegment).join("/");
  return databaseApi(database, section) + queryString({ arguments: object.arguments });
}

export function incidentPath(database: string, id: string): string {
  return databasePath(database, `incidents/${id}`);
}
