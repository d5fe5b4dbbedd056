import type { Node, RangeVar, SelectStmt, TypeName } from "libpg-query";
import type { TableName } from "../../../../../contracts/tables";
import { writesRows } from "../../scratch/replay";
import { quoteName, quoteTable } from "../../sql";
import type { Rehearsal } from "../rehearsal/rehearse";
import {
  ancestorsOf,
  type Catalog,
  type ColumnShape,
  descendantsOf,
  findTable,
  labelOf,
  type TableShape,
} from "../rehearsal/shapes";
import {
  findAll,
  namesCalledIn,
  parseExpression,
  printExpression,
  Undecidable,
  wordsOf,
} from "../syntax";

/** What a table would hold at some point of the plan, as a query over what the target holds now. */
export interface Rows {
  /** The name of the query. Beside `columns` it has KEY and HIT. */
  name: string;
  /**
   * A column whose values cannot be worked out is left out, so that a check which needs it fails to
   * run.
   */
  columns: string[];
  /** The table on the target, for one that exists there. */
  origin: (TableName & { key: string[] }) | undefined;
  /** The columns that still hold the target's own values, with their names there. */
  untouched: Map<string, string>;
  /** Why it is not even known which rows there are. */
  unknown?: string | undefined;
  /** The plan created it and has put nothing in. */
  isEmpty?: boolean;
}

/** The row's key on the target, as a JSON array of texts. Null for a row that the plan adds. */
export const KEY = "sluice_key";
/** Whether the latest write touched the row. */
export const HIT = "sluice_hit";

/** Kept among the columns where the plan reads it, as the usual way to delete duplicates does. */
export const ADDRESS = "ctid";

const QUERY_NAME = /\bsluice_rows_\d+\b/g;
const MAX_QUERIES = 500;

function readsAddress(tree: unknown): boolean {
  return findAll(tree, "ColumnRef").some(({ fields }) => wordsOf(fields).at(-1) === ADDRESS);
}

function primaryKeyOf(shape: TableShape): string[] {
  const rule = shape.rules.find(({ constraint }) => constraint?.startsWith("PRIMARY KEY"));
  return shape.columns
    .filter(({ number }) => rule?.columns.includes(number))
    .map(({ name }) => name);
}

/**
 * Grouping by a table's key lets a query use its other columns. A query over the table has no key,
 * so they are listed too.
 */
function groupByDependents(select: SelectStmt, catalog: Catalog): void {
  const { groupClause, fromClause, targetList, havingClause } = select;
  const namesIn = (tree: unknown): string[][] =>
    findAll(tree, "ColumnRef").map(({ fields }) => wordsOf(fields));
  for (const range of groupClause ? findAll(fromClause, "RangeVar") : []) {
    const shape = findTable(catalog, range);
    const alias = range.alias?.aliasname ?? range.relname ?? "";
    const mentions = (tree: unknown, column: string): boolean =>
      namesIn(tree).some((words) => words.at(-1) === column && (words.at(-2) ?? alias) === alias);
    const key = shape ? primaryKeyOf(shape) : [];
    if (
      key.length === 0 ||
      !key.every((column) =>
        mentions(
          groupClause?.filter((item) => "ColumnRef" in item),
          column,
        ),
      )
    )
      continue;
    for (const { name } of shape?.columns.filter((column) =>
      mentions([targetList, havingClause], column.name),
    ) ?? []) {
      groupClause?.push({
        ColumnRef: { fields: [alias, name].map((sval) => ({ String: { sval } })) },
      });
    }
  }
}

/**
 * Follows the plan's steps over the target's rows without writing any: each step wraps the query
 * before it.
 */
export class RowsModel {
  private readonly queries = new Map<string, string>();
  private readonly tables = new Map<string, Rows>();
  /**
   * Enums and domains that the target lacks, or has otherwise, with the type that stands in for
   * each.
   */
  private readonly standIns = new Map<string, string>();
  /** Enums whose stored labels the plan renames. */
  private readonly relabelled = new Set<string>();
  /**
   * Functions that the plan creates or replaces. The target's version of one would give the wrong
   * answer.
   */
  private readonly newFunctions = new Set<string>();
  private readonly keepsAddresses: boolean;
  readonly start: Catalog;
  /** What each sequence that a step has moved gives next, or undefined if that is not known. */
  readonly nextValues = new Map<string, bigint | undefined>();
  /** Set once something that was not followed may have changed any table. */
  mayNotFail: string | undefined;
  /**
   * True once a step has changed rows, after which a view on the target no longer shows what the
   * plan would see.
   */
  hasWritten = false;

  constructor({ start, steps }: Rehearsal) {
    this.start = start;
    const effects = [...steps.values()].flatMap((step) => step.effects);
    const statements = [...steps.keys(), ...effects].map(({ node }) => node);
    this.keepsAddresses = readsAddress(statements);
    for (const type of effects.flatMap(({ after }) => [...after.types.values()])) {
      const old = start.types.get(type.id);
      if (JSON.stringify(old) !== JSON.stringify(type))
        this.standIns.set(type.id, type.base ?? "text");
      if (old?.labels?.some((label, index) => type.labels?.[index] !== label))
        this.relabelled.add(type.id);
    }
    for (const { funcname } of findAll(statements, "CreateFunctionStmt"))
      this.newFunctions.add(wordsOf(funcname).at(-1) ?? "");
  }

  /** A column's type as the target can spell it. */
  typeOf({ typeId, type, isArray }: ColumnShape): string {
    const standIn = this.standIns.get(typeId);
    return standIn ? standIn + (isArray ? "[]" : "") : type;
  }

  hasStandIn({ typeId }: ColumnShape): boolean {
    return this.standIns.has(typeId);
  }

  /** With `once`, it is computed a single time however often it is named. */
  define(sql: string, once = false): string {
    const name = `sluice_rows_${this.queries.size}`;
    this.queries.set(name, `${once ? "" : "NOT "}MATERIALIZED (${sql})`);
    return name;
  }

  /** A query with the definitions of everything it names. */
  complete(sql: string): string {
    const needed = new Set(sql.match(QUERY_NAME));
    for (const name of needed)
      for (const inner of this.queries.get(name)?.match(QUERY_NAME) ?? []) needed.add(inner);
    if (needed.size > MAX_QUERIES)
      throw new Undecidable("too many earlier steps change these rows");
    const definitions = [...this.queries]
      .filter(([name]) => needed.has(name))
      .map(([name, query]) => `${name} AS ${query}`);
    return definitions.length ? `WITH ${definitions.join(",\n")}\n${sql}` : sql;
  }

  private fromTarget(shape: TableShape): Rows {
    const columns = shape.columns.filter(({ typeId }) => !this.relabelled.has(typeId));
    const key = primaryKeyOf(shape);
    const outputs = columns.map(
      (column) =>
        `${quoteName(column.name)}${this.hasStandIn(column) ? `::${this.typeOf(column)}` : ""} AS ${quoteName(column.name)}`,
    );
    const keyText = key.length
      ? `json_build_array(${key.map((name) => `format('%s', ${quoteName(name)})`)})::text`
      : "NULL::text";
    // Partitions would repeat each other's addresses, but they do so in the real statement too.
    const address = this.keepsAddresses && ["r", "p"].includes(shape.kind) ? [ADDRESS] : [];
    return {
      name: this.define(
        `SELECT ${[...outputs, ...address, `${keyText} AS ${KEY}`, `false AS ${HIT}`]} FROM ${quoteTable(shape)}`,
      ),
      columns: [...columns.map(({ name }) => name), ...address],
      origin: { schema: shape.schema, table: shape.table, key },
      untouched: new Map(columns.map(({ name }) => [name, name])),
    };
  }

  /** Its state, even if that is unknown. */
  peek(shape: TableShape): Rows {
    const original = this.start.tables.get(shape.id);
    let rows = this.tables.get(shape.id) ?? (original && this.fromTarget(original));
    if (!rows) {
      const outputs = shape.columns.map(
        (column) => `NULL::${this.typeOf(column)} AS ${quoteName(column.name)}`,
      );
      const name = this.define(
        `SELECT ${[...outputs, `NULL::text AS ${KEY}`, `false AS ${HIT}`]} WHERE false`,
      );
      // Not kept: until it has rows, it is always made anew from its current shape.
      return {
        name,
        columns: shape.columns.map((column) => column.name),
        origin: undefined,
        untouched: new Map(),
        isEmpty: true,
      };
    }
    if (shape.kind === "f" || (shape.kind === "v" && this.hasWritten))
      rows = { ...rows, unknown: `${labelOf(shape)} holds no rows of its own` };
    this.tables.set(shape.id, rows);
    return rows;
  }

  rowsOf(shape: TableShape): Rows {
    const rows = this.peek(shape);
    if (rows.unknown) throw new Undecidable(rows.unknown);
    if (rows.isEmpty && ["v", "f"].includes(shape.kind))
      throw new Undecidable(`it reads ${labelOf(shape)}, which the plan creates`);
    return rows;
  }

  set(shape: TableShape, rows: Rows): void {
    this.tables.set(shape.id, { ...rows, isEmpty: false });
  }

  forget(shape: TableShape, reason: string): void {
    this.set(shape, { ...this.peek(shape), unknown: reason });
  }

  /** Partitions and their parents are followed apart, so a write to one leaves the others behind. */
  setWritten(catalog: Catalog, shape: TableShape, rows: Rows): void {
    this.set(shape, rows);
    this.hasWritten = true;
    for (const relative of [...ancestorsOf(catalog, shape), ...descendantsOf(catalog, shape)])
      this.forget(relative, `an earlier step writes to ${labelOf(shape)}, which shares its rows`);
  }

  private assertCallable(name: string, catalog: Catalog): void {
    if (this.newFunctions.has(name))
      throw new Undecidable(`it calls ${name}(), which the plan itself defines`);
    if (/^pg_(try_)?advisory|^pg_sleep/.test(name))
      throw new Undecidable(`it calls ${name}(), which a check must not`);
    const mayReadRows = catalog.functions.some((one) => one.name === name && one.mayReadRows);
    if (mayReadRows && this.hasWritten)
      throw new Undecidable(`it calls ${name}(), which may read rows that the plan has changed`);
  }

  private redirect(range: RangeVar, catalog: Catalog, tree: unknown): void {
    const shape = findTable(catalog, range);
    if (!shape) return;
    if (!range.inh && descendantsOf(catalog, shape).length > 0)
      throw new Undecidable(`it leaves out the tables that inherit from ${labelOf(shape)}`);
    const rows = this.rowsOf(shape);
    const unknown = shape.columns.find(({ name }) => !rows.columns.includes(name));
    if (unknown && findAll(tree, "A_Star").length > 0)
      throw new Undecidable(
        `the values of ${labelOf(shape)}.${unknown.name} are not known by then`,
      );
    range.alias ??= { aliasname: shape.table };
    const columns = rows.columns.filter((name) => name !== ADDRESS || readsAddress(tree));
    range.relname = this.define(`SELECT ${columns.map(quoteName)} FROM ${rows.name}`);
    range.inh = true;
    delete range.schemaname;
  }

  private respell(typeName: TypeName, { types }: Catalog): void {
    const type = [...types.values()].find(({ name }) => name === wordsOf(typeName.names).at(-1));
    if (!type || !this.standIns.has(type.id)) return;
    // A domain's base may have a length, which this cannot spell; the column's own cast comes
    // after anyway.
    if (type.labels || /^(text|character)/.test(type.base ?? ""))
      typeName.names = [{ String: { sval: "text" } }];
  }

  /**
   * A copy of some of the plan's SQL that the target can run: tables become their queries, and new
   * types their stand-ins.
   */
  translate<T>(tree: T, catalog: Catalog): T {
    const copy = structuredClone(tree);
    const ownQueries = findAll(copy, "CommonTableExpr");
    if (ownQueries.some(({ ctequery }) => ctequery && writesRows(ctequery)))
      throw new Undecidable("it writes rows inside a WITH");
    for (const name of namesCalledIn(copy)) this.assertCallable(name, catalog);
    for (const select of findAll(copy, "SelectStmt")) groupByDependents(select, catalog);
    for (const range of findAll(copy, "RangeVar")) {
      const isOwn =
        !range.schemaname && ownQueries.some(({ ctename }) => ctename === range.relname);
      if (!isOwn) this.redirect(range, catalog, tree);
    }
    for (const { typeName } of findAll(copy, "TypeCast"))
      if (typeName) this.respell(typeName, catalog);
    return copy;
  }

  async expression(source: Node | string, catalog: Catalog): Promise<string> {
    return printExpression(
      this.translate(typeof source === "string" ? await parseExpression(source) : source, catalog),
    );
  }
}
