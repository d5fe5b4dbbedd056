import { decodeCursor, digestOf, encodeCursor, invalidCursor, type Position } from "../../cursor";
import type { Cell, PageRequest, Row, RowPage } from "../../table-types";
import type { PostgresColumn } from "../catalog/column-types";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { buildStatement, OWN_QUERY, quoteName, quoteTable, whereClause } from "../sql";
import { asText, comparable } from "./expressions";
import { selectionConditions } from "./filters";
import { anyStretch, type OrderTerm, orderExpression, orderTerms, type Stretch, stretchesAfter } from "./keyset";
import { readByKey } from "./read-by-keys";

const MAX_CURSOR_VALUES_LENGTH = 2000;
const MAX_TIE_BREAKERS = 50;

interface PageQuery {
  session: Session;
  relation: Relation;
  request: PageRequest;
  terms: OrderTerm[];
  /** The columns that are read only up to one character past the preview length. */
  clipped: Set<PostgresColumn>;
}

interface Slice {
  order: string[];
  limit: number;
  offset?: number;
  stretch?: Stretch | undefined;
}

async function readSlice({ session, relation, request, clipped }: PageQuery, slice: Slice): Promise<Row[]> {
  const { sql, parameters } = buildStatement((bind) => {
    const conditions = [
      ...selectionConditions(relation, request, bind),
      ...(slice.stretch ? [slice.stretch(bind)] : []),
    ];
    const outputs = relation.columns.map((column) => quoteName(column.name));
    const page =
      `SELECT ${OWN_QUERY} ${outputs.join(", ")} FROM ${quoteTable(relation)}${whereClause(conditions)}` +
      `${slice.order.length ? ` ORDER BY ${slice.order.join(", ")}` : ""} LIMIT ${slice.limit} OFFSET ${slice.offset ?? 0}`;
    if (clipped.size === 0) return page;
    // Outside the LIMIT, so that only the page's rows are turned into text, not every row that is sorted.
    const length = (request.preview ?? 0) + 1;
    const clip = relation.columns.map((column, index) =>
      clipped.has(column) ? `left(${asText(column)}, ${length})` : outputs[index],
    );
    return `SELECT ${clip.join(", ")} FROM (${page}) page`;
  });
  return (await session.run(sql, parameters)).rows;
}

/** Without a key, ties are broken by whatever else is stable, or OFFSET would skip and repeat rows. */
async function readByOffset(query: PageQuery, offset: number): Promise<Row[]> {
  const { session, relation, terms, request } = query;
  const tieBreakers = relation.hasRowAddress
    ? ["tableoid", "ctid"]
    : relation.columns.slice(0, MAX_TIE_BREAKERS).map(comparable);
  const order = terms.length ? [...terms.map(orderExpression), ...tieBreakers] : [];
  // An unsorted scan returns rows in the same order each time only if it starts at the top and runs alone.
  if (!terms.length)
    await session.run("SET LOCAL synchronize_seqscans = off; SET LOCAL max_parallel_workers_per_gather = 0");
  return readSlice(query, { order, limit: request.limit + 1, offset });
}

async function sortValuesAt(query: PageQuery, position: Position): Promise<Cell[]> {
  const { session, relation, terms } = query;
  if ("offset" in position) throw invalidCursor("The table has gained a key since it was given out.");
  if ("after" in position) return position.after;
  const key = new Map(relation.key.map((column, index) => [column.name, position.key[index] ?? null]));
  const values = await readByKey(
    session,
    relation,
    key,
    terms.map((term) => term.column),
  );
  if (!values || digestOf(values) !== position.digest) throw invalidCursor("The row it continues from has changed.");
  return values;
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
    if (rows.length < wanted) rows.push(...(await readSlice(query, { order, limit: wanted - rows.length, stretch })));
  }
  return rows;
}

function positionAfter({ relation, terms }: PageQuery, row: Row): Position {
  const cellOf = (column: PostgresColumn): Cell => row[relation.columns.indexOf(column)] ?? null;
  const after = terms.map((term) => cellOf(term.column));
  if (after.join("").length <= MAX_CURSOR_VALUES_LENGTH) return { after };
  return { key: relation.key.map(cellOf), digest: digestOf(after) };
}

/** Cuts long values in place, by characters as PostgreSQL counts them, and says which. */
function shorten({ relation }: PageQuery, rows: Row[], length: number): [number, number][] {
  const shortened: [number, number][] = [];
  for (const [columnIndex, column] of relation.columns.entries()) {
    if (!column.traits.wide || relation.key.includes(column)) continue;
    for (const [rowIndex, row] of rows.entries()) {
      const value = row[columnIndex];
      if (!value || value.length <= length) continue;
      const characters = [...value.slice(0, 2 * length + 2)];
      if (characters.length <= length) continue;
      row[columnIndex] = characters.slice(0, length).join("");
      shortened.push([rowIndex, columnIndex]);
    }
  }
  return shortened;
}

export async function readPage(session: Session, relation: Relation, request: PageRequest): Promise<RowPage> {
  const terms = orderTerms(relation, request.sort);
  const hasKey = relation.key.length > 0;
  const preview = hasKey ? request.preview : undefined;
  const neededWhole = new Set([...relation.key, ...terms.map((term) => term.column)]);
  const clipped = new Set(
    preview ? relation.columns.filter((column) => column.traits.wide && !neededWhole.has(column)) : [],
  );
  const query: PageQuery = { session, relation, request, terms, clipped };

  const sorting = terms.map((term) => [term.column.name, term.descending]);
  const view = digestOf([relation.schema, relation.table, hasKey, sorting, request.filters, request.search]);
  const position = request.cursor ? decodeCursor(view, request.cursor) : undefined;
  const offset = position && "offset" in position ? position.offset : 0;
  const found = hasKey ? await readByKeyset(query, position) : await readByOffset(query, offset);

  const rows = found.slice(0, request.limit);
  const last = found.length > rows.length ? rows.at(-1) : undefined;
  const next = last && (hasKey ? positionAfter(query, last) : { offset: offset + rows.length });
  return {
    columns: relation.columns.map(({ name, type }) => ({ name, type })),
    rows,
    nextCursor: next ? encodeCursor(view, next) : null,
    ...(preview ? { shortened: shorten(query, rows, preview) } : {}),
  };
}
