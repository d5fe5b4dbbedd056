import type { Cell, CellMap, PageRequest, Row, RowPage } from "../../../../contracts/tables";
import {
  decodeCursor,
  digestOf,
  encodeCursor,
  foreignCursor,
  invalidCursor,
  type Position,
} from "../../shared/cursor";
import type { OpenTable, TableSyntax } from "../roles";
import { OWN_QUERY, whereClause } from "../statement";
import type { SqlColumn, SqlTable } from "../table";
import { assertNoShellSyntax, selectionConditions } from "./filters";
import {
  anyStretch,
  type OrderTerm,
  orderExpressions,
  orderTerms,
  type Stretch,
  stretchesAfter,
} from "./keyset";
import { type Preview, previewOf, previewOutputs, shorten } from "./previews";
import { readByKey } from "./read-by-keys";
import { selectRows } from "./select";

const MAX_CURSOR_VALUES_LENGTH = 2000;
const MAX_TIE_BREAKERS = 50;

interface PageQuery extends OpenTable {
  /** Without the hidden key, which no filter or search may see. */
  shown: TableSyntax;
  request: PageRequest;
  terms: OrderTerm[];
  preview: Preview;
  /** Where rows come from several tables: an expression for the id of each row's own. */
  rowTable: string | undefined;
}

interface Slice {
  order: string[];
  limit: number;
  offset?: number;
  stretch?: Stretch | undefined;
  indexHint?: string;
}

/** Each row is its cells, then its `rowTable` and its digests, if the query has those. */
function readSlice(query: PageQuery, slice: Slice): Promise<Row[]> {
  const { dialect, table, request, preview, rowTable } = query;
  const stored = table.columns.map((column) => dialect.quoteName(column.name));
  const outputs = previewOutputs(query, preview);
  if (rowTable) {
    stored.push(rowTable);
    outputs.push({ sql: rowTable });
  }
  if (preview.digests) outputs.push(preview.digests);
  const order = slice.order.length ? ` ORDER BY ${slice.order.join(", ")}` : "";
  const range = `LIMIT ${slice.limit} OFFSET ${slice.offset ?? 0}`;
  return selectRows(query, outputs, (list, bind) => {
    const conditions = selectionConditions(query.shown, request, bind);
    if (slice.stretch) conditions.push(slice.stretch(bind));
    const from = [dialect.quoteTable(table), ...(slice.indexHint ? [slice.indexHint] : [])].join(
      " ",
    );
    const source = `FROM ${from}${whereClause(conditions)}${order} ${range}`;
    if (!dialect.keepsSubqueryOrder) return `SELECT ${OWN_QUERY} ${list} ${source}`;
    // Outside the LIMIT, so that only the page's rows are turned into text, not every row that is
    // sorted.
    return `SELECT ${OWN_QUERY} ${list} FROM (SELECT ${stored.join(", ")} ${source}) page`;
  });
}

/**
 * Without a key, ties are broken by whatever else is stable, or OFFSET would skip and repeat rows.
 */
function tieBreakers({ dialect, table }: PageQuery): string[] {
  const address = dialect.rowAddress?.(table);
  if (address) return address.table ? [address.table, address.place] : [address.place];
  return table.columns.slice(0, MAX_TIE_BREAKERS).map((column) => dialect.sortKey(column));
}

async function readByOffset(query: PageQuery, offset: number): Promise<Row[]> {
  const { session, dialect, terms, request } = query;
  const limit = request.limit + 1;
  if (terms.length > 0) {
    const order = [...orderExpressions(dialect, terms), ...tieBreakers(query)];
    return readSlice(query, { order, limit, offset });
  }
  if (dialect.repeatableScans) await session.run(dialect.repeatableScans);
  return readSlice(query, { order: [], limit, offset });
}

function readSortValues(query: PageQuery, keyValues: Cell[]): Promise<Row | null> {
  const key: CellMap = new Map(
    query.table.key.map((column, index) => [column.name, keyValues[index] ?? null]),
  );
  const columns = query.terms.map((term) => term.column);
  return readByKey(query, key, columns);
}

async function sortValuesAt(query: PageQuery, position: Position): Promise<Cell[]> {
  if ("after" in position && position.after.length === query.terms.length) return position.after;
  if (!("key" in position)) throw foreignCursor();
  const values = await readSortValues(query, position.key);
  if (!values || digestOf(values) !== position.digest)
    throw invalidCursor("The row it continues from has changed.");
  return values;
}

function offsetAt(position: Position | undefined): number {
  if (position && !("offset" in position)) throw foreignCursor();
  return position?.offset ?? 0;
}

/**
 * Left to itself, an optimizer may read a run of ties from its start, or sort it. With a filter the
 * choice stays its own, since another index may serve that better.
 */
function steered({ dialect, table, terms, request }: PageQuery, slice: Slice): Slice {
  const ties = slice.stretch?.ties;
  if (!ties || request.filters.length > 0 || request.where) return slice;
  const indexHint = dialect.indexHint?.(
    table,
    terms.map(({ column }) => column),
  );
  return indexHint ? { ...slice, indexHint, order: slice.order.slice(ties) } : slice;
}

async function readByKeyset(query: PageQuery, position: Position | undefined): Promise<Row[]> {
  const { dialect, table, terms, request } = query;
  const order = orderExpressions(dialect, terms);
  const wanted = request.limit + 1;
  if (!position) return readSlice(query, { order, limit: wanted });

  const stretches = stretchesAfter(dialect, terms, await sortValuesAt(query, position));
  // Without an index each stretch would scan the whole table, so one scan serves them all.
  const indexed = table.indexLeaders.has(terms[0]?.column);
  const rows: Row[] = [];
  for (const stretch of indexed ? stretches : [anyStretch(stretches)]) {
    const slice = steered(query, { order, limit: wanted - rows.length, stretch });
    if (slice.limit > 0) rows.push(...(await readSlice(query, slice)));
  }
  return rows;
}

async function positionAfter(query: PageQuery, row: Row): Promise<Position> {
  const { table, terms, preview } = query;
  const cellOf = (column: SqlColumn): Cell => row[table.columns.indexOf(column)] ?? null;
  const key = table.key.map(cellOf);
  const columns = terms.map((term) => term.column);
  const mayBeCut = columns.some(
    (column) => preview.columns.includes(column) && (cellOf(column)?.length ?? 0) > preview.length,
  );
  const after = (mayBeCut && (await readSortValues(query, key))) || columns.map(cellOf);
  return after.join("").length <= MAX_CURSOR_VALUES_LENGTH
    ? { after }
    : { key, digest: digestOf(after) };
}

/**
 * A position means nothing in another table of the same name, or once a sorted column has another
 * type.
 */
function viewDigest({ table, terms, request }: PageQuery): string {
  const sorting = terms.map(({ column, descending }) => [column.name, column.type, descending]);
  const selection = [request.filters, request.search, ...(request.where ? [request.where] : [])];
  return digestOf([table.id, table.key.length > 0, sorting, ...selection]);
}

/** The table as paging sees it: its hidden key is a last column, and completes its key. */
function withHiddenKey(table: SqlTable): SqlTable {
  // Paging a view by its key would override the view's own ORDER BY.
  if (table.base) return { ...table, key: [], uniqueKeys: [] };
  const { hiddenKey, columns, uniqueKeys } = table;
  if (!hiddenKey) return table;
  const key = [...table.key, hiddenKey];
  return {
    ...table,
    columns: [...columns, hiddenKey],
    key,
    uniqueKeys: [key, ...uniqueKeys.slice(1)],
  };
}

export async function readPage(target: OpenTable, request: PageRequest): Promise<RowPage> {
  assertNoShellSyntax("project", request.project);
  const { dialect, table } = target;
  const paged = { ...target, table: withHiddenKey(table) };
  const hasKey = paged.table.key.length > 0;
  const preview = previewOf(target, request.preview);
  const query: PageQuery = {
    ...paged,
    shown: target,
    request,
    preview,
    terms: orderTerms(paged, request.sort),
    rowTable: table.inherited ? dialect.rowAddress?.(table)?.table : undefined,
  };
  const view = viewDigest(query);
  const position = request.cursor ? decodeCursor(view, request.cursor) : undefined;
  const found = hasKey
    ? await readByKeyset(query, position)
    : await readByOffset(query, offsetAt(position));

  const rows = found.slice(0, request.limit);
  const last = found.length > rows.length ? rows.at(-1) : undefined;
  const next =
    last &&
    (hasKey ? await positionAfter(query, last) : { offset: offsetAt(position) + rows.length });
  const digests = preview.digests ? rows.map((row) => row.pop() ?? null) : undefined;
  const rowTables = query.rowTable ? rows.map((row) => row.pop() ?? "") : undefined;
  if (table.hiddenKey) for (const row of rows) row.pop();
  return {
    columns: table.columns.map(({ name, type }) => ({ name, type })),
    rows,
    nextCursor: next ? encodeCursor(view, next) : null,
    ...(request.preview ? shorten(table, preview, rows, digests) : {}),
    ...(rowTables && { rowTables }),
  };
}
