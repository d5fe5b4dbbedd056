import type { Lineage, LineageTable } from "../../../../contracts/masking";
import type { Cell, TableName } from "../../../../contracts/tables";
import { generatedLinks, isNamed, keyLinks, nameSet, sourcesNamed } from "../../sql/lineage";
import { OWN_QUERY } from "../../sql/statement";
import { readKeysInSchemas } from "../catalog/foreign-keys";
import { placeholdersFor, tableId } from "../catalog/names";
import type { Session } from "../connection/session";
import { listDatabases, SYSTEM_DATABASES } from "../server";
import { nameOf } from "../syntax/names";
import { type Token, tokenize } from "../syntax/tokens";

/** Their rows are kept in other tables, or on other servers. */
const BORROWING_ENGINES = /^(mrg_myisam|federated|connect|spider|oqgraph)$/i;

const NAMES = "TABLE_SCHEMA AS `schema`, TABLE_NAME AS `table`";

interface Catalog {
  tables: LineageTable[];
  /** The databases that were read, and the server's others. */
  own: Set<string>;
  others: Set<string>;
}

const namesIn = (tokens: Token[]): Set<string> =>
  nameSet(tokens.flatMap((one) => nameOf(one) ?? []));

/** Names with dots between them. The server spells every table of a view with its database. */
function chainsIn(tokens: Token[]): string[][] {
  const chains: string[][] = [];
  for (const [at, token] of tokens.entries()) {
    const name = nameOf(token);
    if (name === undefined) continue;
    if (tokens[at - 1]?.key === ".") chains.at(-1)?.push(name);
    else chains.push([name]);
  }
  return chains;
}

/** A name that leads out of what the catalog showed. */
function findStranger(tokens: Token[], { tables, own, others }: Catalog): string[] | undefined {
  const chains = chainsIn(tokens);
  const known = nameSet(tables.map(({ table }) => table));
  const aliases = nameSet(chains.filter((chain) => chain.length === 1).flat());
  return chains.find(([first = "", second]) => {
    if (second === undefined) return false;
    if (isNamed(others, first)) return true;
    const isTable = isNamed(known, first) || isNamed(aliases, first);
    return !isTable && !(isNamed(own, first) && isNamed(known, second));
  });
}

function traceView(view: LineageTable, text: Cell, catalog: Catalog): Partial<LineageTable> {
  if (!text) return { opaque: "has a definition that the studio's login may not see (SHOW VIEW)" };
  // The catalog escapes strings with backslashes, whatever the session's mode.
  const tokens = tokenize(text);
  // The server quotes the names of stored functions, and not those of its own.
  const call = tokens.find(
    (token, at) =>
      tokens[at + 1]?.key === "(" && (token.kind === "name" || token.key === "LOAD_FILE"),
  );
  if (call) return { opaque: `calls the function ${nameOf(call)}, which cannot be traced` };
  if (tokens.some(({ kind }) => kind === "open"))
    return { opaque: "has a definition that cannot be read" };
  const stranger = findStranger(tokens, catalog);
  if (stranger)
    return { opaque: `reads ${stranger.slice(0, 2).join(".")}, which cannot be traced` };
  return { reads: sourcesNamed(view, catalog.tables, namesIn(tokens)) };
}

export async function readLineage(session: Session): Promise<Lineage> {
  const databases = await listDatabases(session);
  const schemas = session.database === null ? databases : [session.database];
  if (schemas.length === 0) return { tables: [], links: [] };
  const ask = <T>(fields: string, source: string, order = ""): Promise<(TableName & T)[]> =>
    session.select(
      `SELECT ${OWN_QUERY} ${NAMES}, ${fields} FROM information_schema.${source}
       WHERE TABLE_SCHEMA IN (${placeholdersFor(schemas)}) ${order}`,
      schemas,
    );
  const records = await ask<{ engine: Cell; type: string }>(
    "ENGINE AS engine, TABLE_TYPE AS type",
    "TABLES",
  );
  const columns = await ask<{ name: string; type: string; expression: Cell }>(
    "COLUMN_NAME AS name, COLUMN_TYPE AS type, GENERATION_EXPRESSION AS expression",
    "COLUMNS",
    "ORDER BY ORDINAL_POSITION",
  );
  const views = await ask<{ text: Cell }>("VIEW_DEFINITION AS text", "VIEWS");
  const definitions = new Map(views.map((view) => [tableId(view), view.text]));

  const byId = new Map<string, LineageTable>(
    records.map(({ schema, table }) => [
      tableId({ schema, table }),
      { schema, table, columns: [] },
    ]),
  );
  for (const one of columns)
    byId.get(tableId(one))?.columns.push({ name: one.name, type: one.type });
  const own = nameSet(schemas);
  const others = nameSet([...databases, ...SYSTEM_DATABASES].filter((name) => !isNamed(own, name)));
  const catalog = { tables: [...byId.values()], own, others };
  for (const record of records) {
    const table = byId.get(tableId(record)) as LineageTable;
    if (record.type.includes("VIEW"))
      Object.assign(table, traceView(table, definitions.get(tableId(record)) ?? null, catalog));
    else if (BORROWING_ENGINES.test(record.engine ?? ""))
      table.opaque = `has the engine ${record.engine}, which takes its rows from elsewhere`;
  }
  const generated = columns.flatMap((one) => {
    const table = byId.get(tableId(one));
    if (!table || !one.expression) return [];
    // MySQL escapes the quotes of this text once more, so strings cannot be told from the rest.
    const named = table.columns.filter(
      ({ name }) =>
        one.expression?.toLowerCase().includes(`\`${name.toLowerCase().replaceAll("`", "``")}\``) ||
        /[^ -~]|['\\]/.test(name),
    );
    return generatedLinks(table, one.name, nameSet(named.map(({ name }) => name)));
  });
  const keys = await readKeysInSchemas(session, schemas);
  return { tables: catalog.tables, links: [...generated, ...keys.flatMap(keyLinks)] };
}
