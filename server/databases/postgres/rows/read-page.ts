import type { Cell, CellMap, PageRequest, Row, RowPage } from "../../../../contracts/tables";
import { ROW_TABLE } from "../../../../lib/row-keys";
import {
  decodeCursor,
  digestOf,
  encodeCursor,
  foreignCursor,
  invalidCursor,
  type Position,
} from "../../shared/cursor";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { OWN_QUERY, quoteName, quoteTable, whereClause } from "../sql";
import { comparable } from "./expressions";
import { assertNoShellSyntax, selectionConditions } from "./filters";
import {
  anyStretch,
  type OrderTerm,
  orderExpression,
  orderTerms,
  type Stretch,
  stretchesAfter,
} from "./keyset";
import { digestsOutput, type Preview, previewOf, previewOutput, shorten } from "./previews";
import { readByKey } from "./read-by-keys";
import { selectRows } from "./select-rows";

const MAX_CURSOR_VALUES_LENGTH = 2000;
const MAX_TIE_BREAKERS = 50;

interface PageQuery {
  session: Session;
  relation: Relation;
  request: PageRequest;
  terms: OrderTerm[];
  preview: Preview;
  /** Each row is read with the id of its table after its cells. */
  withRowTable: boolean;
  /** Each row is read with its digests at the end. */
  withDigests: boolean;
}

interface Slice {
  order: string[];
  limit: number;
  offset?: number;
  stretch?: Stretch | undefined;
}

function readSlice(query: PageQuery, slice: Slice): Promise<Row[]> {
  const { session, relation, request, preview } = query;
  const stored = relation.columns.map((column) => quoteName(column.name));
  const outputs = relation.columns.map((column) => previewOutput(relation, column, preview));
  if (query.withRowTable) {
    stored.push(ROW_TABLE);
    outputs.push({ sql: ROW_TABLE });
  }
  if (query.withDigests) outputs.push(digestsOutput(preview));
  const order = slice.order.length ? ` ORDER BY ${slice.order.join(", ")}` : "";
  return selectRows(session, relation.encoding, outputs, (list, bind) => {
    const conditions = selectionConditions(relation, request, bind);
    if (slice.stretch) conditions.push(slice.stretch(bind));
    const page =
      `SELECT ${stored.join(", ")} FROM ${quoteTable(relation)}${whereClause(conditions)}` +
      `${order} LIMIT ${slice.limit} OFFSET ${slice.offset ?? 0}`;
    // Outside the LIMIT, so that only the page's rows are turned into text, not every row that is
    // sorted.
    return `SELECT ${OWN_QUERY} ${list} FROM (${page}) page`;
  });
}

/**
 * Without a key, ties are broken by whatever else is stable, or OFFSET would skip and repeat rows.
 */
async function readByOffset(query: PageQuery, offset: number): Promise<Row[]> {
  const { session, relation, terms, request } = query;
  const tieBreakers = relation.hasRowAddress
    ? ["tableoid", "ctid"]
    : relation.columns.slice(0, MAX_TIE_BREAKERS).map(comparable);
  const order = terms.length ? [...terms.map(orderExpression), ...tieBreakers] : [];
  // An unsorted scan returns rows in the same order each time only if it starts at the top and runs
  // alone.
  if (!terms.length)
    await session.run(
      "SET LOCAL synchronize_seqscans = off; SET LOCAL max_parallel_workers_per_gather = 0",
    );
  return readSlice(query, { order, limit: request.limit + 1, offset });
}

function readSortValues(
  { session, relation, terms }: PageQuery,
  keyValues: Cell[],
): Promise<Row | null> {
  const key: CellMap = new Map(
    relation.key.map((column, index) => [column.name, keyValues[index] ?? null]),
  );
  const columns = terms.map((term) => term.column);
  return readByKey(session, relation, key, columns);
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

async function readByKeyset(query: PageQuery, position: Position | undefined): Promise<Row[]> {
  const { relation, terms, request } = query;
  const order = terms.map(orderExpression);
  const wanted = request.limit + 1;
  if (!position) return readSlice(query, { order, limit: wanted });

  const stretches = stretchesAfter(terms, await sortValuesAt(query, position));
  // Without an index each stretch would scan the whole table, so one scan serves them all.
  const indexed = relation.indexLeaders.has(terms[0]?.column);
  const rows: Row[] = [];
  for (const stretch of indexed ? stretches : [anyStretch(stretches)]) {
    if (rows.length < wanted)
      rows.push(...(await readSlice(query, { order, limit: wanted - rows.length, stretch })));
  }
  return rows;
}

async function positionAfter(query: PageQuery, row: Row): Promise<Position> {
  const { relation, terms, preview } = query;
  const cellOf = (column: OrderTerm["column"]): Cell =>
    row[relation.columns.indexOf(column)] ?? null;
  const key = relation.key.map(cellOf);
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
function viewDigest({ relation, terms, request }: PageQuery): string {
  const sorting = terms.map(({ column, descending }) => [column.name, column.type, descending]);
  return digestOf([
    relation.oid,
    relation.key.length > 0,
    sorting,
    request.filters,
    request.search,
  ]);
}

export async function readPage(
  session: Session,
  relation: Relation,
  request: PageRequest,
): Promise<RowPage> {
  assertNoShellSyntax("project", request.project);
  const hasKey = relation.key.length > 0;
  const preview = previewOf(relation, request.preview);
  const query: PageQuery = {
    session,
    relation,
    request,
    preview,
    terms: orderTerms(relation, request.sort),
    withRowTable: relation.inherited && relation.hasRowAddress,
    withDigests: !hasKey && preview.columns.length > 0,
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
  const digests = query.withDigests ? rows.map((row) => row.pop() ?? null) : undefined;
  const rowTables = query.withRowTable ? rows.map((row) => row.pop() ?? "") : undefined;
  return {
    columns: relation.columns.map(({ name, type }) => ({ name, type })),
    rows,
    nextCursor: next ? encodeCursor(view, next) : null,
    ...(request.preview ? shorten(relation, preview, rows, digests) : {}),
    ...(rowTables && { rowTables }),
  };
}
