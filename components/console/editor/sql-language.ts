import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import { MariaSQL, MySQL, PostgreSQL, SQLite, type SQLNamespace, sql } from "@codemirror/lang-sql";
import { syntaxTree } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import type { SqlSpellings } from "@/contracts/spellings";
import type { MappedTable, SchemaMap } from "@/contracts/structure";
import { nameInSql } from "@/lib/spellings";

const GRAMMARS = { postgresql: PostgreSQL, mysql: MySQL, mariadb: MariaSQL, sqlite: SQLite };

function completionOf(
  name: string,
  detail: string,
  spellings: SqlSpellings,
  boost = 0,
): Completion {
  const written = nameInSql(name, spellings);
  return { label: name, detail, boost, ...(written !== name && { apply: written }) };
}

const columnsOf = ({ columns }: MappedTable, spellings: SqlSpellings): Completion[] =>
  columns.map(({ name, type }) => completionOf(name, type, spellings, 2));

/** CodeMirror reads a dot in a key as nesting, so dots are escaped. */
const keyOf = (name: string): string => name.replaceAll(".", "\\.");

const entryOf = (table: MappedTable, spellings: SqlSpellings): [string, SQLNamespace] => [
  keyOf(table.table),
  {
    self: completionOf(table.table, table.kind, spellings, 1),
    children: columnsOf(table, spellings),
  },
];

/** The table that each unqualified name refers to: the first one along the search path. */
function visibleTables({ tables }: SchemaMap, searchPath: string[]): Map<string, MappedTable> {
  const lastFirst = [...searchPath]
    .reverse()
    .flatMap((name) => tables.filter(({ schema }) => schema === name));
  return new Map(lastFirst.map((table) => [table.table, table]));
}

function namespaceOf(
  { tables }: SchemaMap,
  visible: Map<string, MappedTable>,
  spellings: SqlSpellings,
): SQLNamespace {
  const schemas = new Map<string, [string, SQLNamespace][]>();
  for (const table of tables) {
    const entries = schemas.get(table.schema) ?? [];
    entries.push(entryOf(table, spellings));
    schemas.set(table.schema, entries);
  }
  const bySchema = [...schemas].map(([name, entries]) => [
    keyOf(name),
    { self: completionOf(name, "schema", spellings), children: Object.fromEntries(entries) },
  ]);
  const bare = [...visible.values()].map((table) => entryOf(table, spellings));
  return Object.fromEntries([...bare, ...bySchema]);
}

/**
 * The library offers columns only after a table and a dot. This offers those of every table that
 * the statement names.
 */
function columnsInStatement(
  { tables }: SchemaMap,
  visible: Map<string, MappedTable>,
  spellings: SqlSpellings,
): (context: CompletionContext) => CompletionResult | null {
  const { quote, foldsNames } = spellings;
  const anyName = new RegExp(`${quote}([^${quote}]+)${quote}|(\\w+)`, "g");
  return (context) => {
    const word = context.matchBefore(new RegExp(`[\\w.${quote}]*`));
    let node = syntaxTree(context.state).resolveInner(context.pos, -1);
    if (
      !word ||
      /\W/.test(word.text) ||
      (!word.text && !context.explicit) ||
      /String|Comment|Number/.test(node.name)
    )
      return null;
    while (node.parent?.parent) node = node.parent;
    const text = context.state.sliceDoc(node.from, node.to);
    const names = new Set(
      [...text.matchAll(anyName)].map(
        ([, quoted, plain]) => quoted ?? (foldsNames ? plain?.toLowerCase() : plain),
      ),
    );
    const isMeant = (table: MappedTable): boolean =>
      names.has(table.table) &&
      (names.has(table.schema) || (visible.get(table.table) ?? table) === table);
    return {
      from: word.from,
      options: tables.filter(isMeant).flatMap((table) => columnsOf(table, spellings)),
      validFor: /^\w*$/,
    };
  };
}

export function sqlLanguage(
  spellings: SqlSpellings,
  map: SchemaMap | undefined,
  searchPath?: string[],
): Extension {
  const dialect = GRAMMARS[spellings.grammar];
  const shared = { dialect, upperCaseKeywords: true };
  if (!map) return sql(shared);
  const visible = visibleTables(map, searchPath ?? (map.defaultSchema ? [map.defaultSchema] : []));
  return [
    sql({ ...shared, schema: namespaceOf(map, visible, spellings) }),
    dialect.language.data.of({ autocomplete: columnsInStatement(map, visible, spellings) }),
  ];
}
