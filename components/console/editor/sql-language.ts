import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import { PostgreSQL, type SQLNamespace, sql } from "@codemirror/lang-sql";
import { syntaxTree } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import type { MappedTable, SchemaMap } from "@/contracts/structure";

/** The words that PostgreSQL takes as a name only in quotes. */
const RESERVED = new Set(
  `all analyse analyze and any array as asc asymmetric authorization binary both case cast check collate collation column
  concurrently constraint create cross current_catalog current_date current_role current_schema current_time
  current_timestamp current_user default deferrable desc distinct do else end except false fetch for foreign freeze from
  full grant group having ilike in initially inner intersect into is isnull join lateral leading left like limit localtime
  localtimestamp natural not notnull null offset on only or order outer overlaps placing primary references returning right
  select session_user similar some symmetric system_user table tablesample then to trailing true union unique user using
  variadic verbose when where window with`.split(/\s+/),
);

function completionOf(name: string, detail: string, boost = 0): Completion {
  const isPlain = /^[a-z_][a-z0-9_]*$/.test(name) && !RESERVED.has(name);
  return {
    label: name,
    detail,
    boost,
    ...(!isPlain && { apply: `"${name.replaceAll('"', '""')}"` }),
  };
}

const columnsOf = ({ columns }: MappedTable): Completion[] =>
  columns.map(({ name, type }) => completionOf(name, type, 2));

/** CodeMirror reads a dot in a key as nesting, so dots are escaped. */
const keyOf = (name: string): string => name.replaceAll(".", "\\.");

const entryOf = (table: MappedTable): [string, SQLNamespace] => [
  keyOf(table.table),
  { self: completionOf(table.table, table.kind, 1), children: columnsOf(table) },
];

/** The table that each unqualified name refers to: the first one along the search path. */
function visibleTables({ tables }: SchemaMap, searchPath: string[]): Map<string, MappedTable> {
  const lastFirst = [...searchPath]
    .reverse()
    .flatMap((name) => tables.filter(({ schema }) => schema === name));
  return new Map(lastFirst.map((table) => [table.table, table]));
}

function namespaceOf({ tables }: SchemaMap, visible: Map<string, MappedTable>): SQLNamespace {
  const schemas = new Map<string, [string, SQLNamespace][]>();
  for (const table of tables) {
    const entries = schemas.get(table.schema) ?? [];
    entries.push(entryOf(table));
    schemas.set(table.schema, entries);
  }
  const bySchema = [...schemas].map(([name, entries]) => [
    keyOf(name),
    { self: completionOf(name, "schema"), children: Object.fromEntries(entries) },
  ]);
  return Object.fromEntries([...[...visible.values()].map(entryOf), ...bySchema]);
}

/**
 * The library offers columns only after a table and a dot. This offers those of every table that
 * the statement names.
 */
function columnsInStatement(
  { tables }: SchemaMap,
  visible: Map<string, MappedTable>,
): (context: CompletionContext) => CompletionResult | null {
  return (context) => {
    const word = context.matchBefore(/[\w."]*/);
    let node = syntaxTree(context.state).resolveInner(context.pos, -1);
    if (
      !word ||
      /[."]/.test(word.text) ||
      (!word.text && !context.explicit) ||
      /String|Comment|Number/.test(node.name)
    )
      return null;
    while (node.parent?.parent) node = node.parent;
    const text = context.state.sliceDoc(node.from, node.to);
    const names = new Set(
      [...text.matchAll(/"([^"]+)"|(\w+)/g)].map(
        ([, quoted, plain]) => quoted ?? plain?.toLowerCase(),
      ),
    );
    const isMeant = (table: MappedTable): boolean =>
      names.has(table.table) &&
      (names.has(table.schema) || (visible.get(table.table) ?? table) === table);
    return {
      from: word.from,
      options: tables.filter(isMeant).flatMap(columnsOf),
      validFor: /^\w*$/,
    };
  };
}

export function sqlLanguage(map: SchemaMap | undefined, searchPath?: string[]): Extension {
  const shared = { dialect: PostgreSQL, upperCaseKeywords: true };
  if (!map) return sql(shared);
  const visible = visibleTables(map, searchPath ?? (map.defaultSchema ? [map.defaultSchema] : []));
  return [
    sql({ ...shared, schema: namespaceOf(map, visible) }),
    PostgreSQL.language.data.of({ autocomplete: columnsInStatement(map, visible) }),
  ];
}
