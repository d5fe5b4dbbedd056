// Makes empty tables look to the planner like the target's. A generic plan compares no values, so
// the statistics that hold values (the most common ones, and the histograms) are never even read.

import { truncate } from "node:fs/promises";
import { join } from "node:path";
import type { Session } from "../connection/session";

interface Size {
  name: string;
  pages: number;
  rows: number;
  visible: number;
}

export interface Statistics {
  sizes: Size[];
  columns: { name: string }[];
  settings: { name: string; setting: string }[];
}

/** The server keeps a larger relation in several files. */
const MAX_PAGES = 131_072;
const PAGE_BYTES = 8192;
const INDEX_FILL = 0.9;
const INDEX_ENTRY_BYTES = 16;

const NAME = "format('%I.%I', nspname, relname)";
const RELATIONS = "pg_class c JOIN pg_namespace n ON n.oid = relnamespace";
const TABLES = `
  SELECT oid FROM (SELECT to_regclass(name) AS named FROM unnest($1::text[]) name) given,
    LATERAL (VALUES (named::oid), (pg_partition_root(named)::oid)) related(oid)`;

/** As the planner does, it takes the rows per page from the last ANALYZE, and the pages from the file. */
const SIZES = `
  SELECT ${NAME} AS name, pages, greatest(reltuples, 0) * pages / greatest(relpages, 1) AS rows, relallvisible AS visible
  FROM ${RELATIONS}, LATERAL (SELECT pg_relation_size(c.oid) / current_setting('block_size')::int AS pages) file
  WHERE relkind IN ('r', 'm', 'i') AND (c.oid IN (${TABLES}) OR c.oid IN (SELECT indexrelid FROM pg_index WHERE indrelid IN (${TABLES})))`;

const COLUMNS = `
  SELECT ${NAME} AS name, attname, inherited, null_frac, avg_width, n_distinct, correlation
  FROM ${RELATIONS} JOIN pg_stats ON schemaname = nspname AND tablename = relname WHERE c.oid IN (${TABLES})`;

const SETTINGS = `
  SELECT name, setting FROM pg_settings
  WHERE name ~ '^(.*_cost|effective_cache_size|work_mem|max_parallel_workers_per_gather|enable_.*scan)$'`;

export async function readStatistics(target: Session, tables: string[]): Promise<Statistics> {
  return {
    sizes: await target.select(SIZES, [tables]),
    columns: await target.select(COLUMNS, [tables]),
    settings: await target.select(SETTINGS),
  };
}

const CORRELATION = 3;

const STORE_COLUMNS = `
  INSERT INTO pg_statistic (starelid, staattnum, stainherit, stanullfrac, stawidth, stadistinct, stanumbers1,
    stakind1, stakind2, stakind3, stakind4, stakind5, staop1, staop2, staop3, staop4, staop5,
    stacoll1, stacoll2, stacoll3, stacoll4, stacoll5)
  SELECT attrelid, attnum, inherited, null_frac, avg_width, n_distinct, ARRAY[coalesce(correlation, 0)],
    ${CORRELATION}, 0, 0, 0, 0, coalesce(less, 0), 0, 0, 0, 0, attcollation, 0, 0, 0, 0
  FROM json_to_recordset($1) given(name text, attname name, inherited bool, null_frac real, avg_width int, n_distinct real, correlation real)
    JOIN pg_attribute a ON attrelid = to_regclass(name) AND a.attname = given.attname,
    LATERAL (SELECT min(oid) AS less FROM pg_operator WHERE oprname = '<' AND oprleft = oprright
             AND oprleft = CASE atttypid WHEN 'varchar'::regtype THEN 'text'::regtype ELSE atttypid END) operator
  WHERE NOT EXISTS (SELECT FROM pg_statistic WHERE (starelid, staattnum, stainherit) = (attrelid, attnum, inherited))`;

const STORE_SIZES = `
  WITH stored AS (
    UPDATE pg_class SET relpages = pages, reltuples = given.rows, relallvisible = least(visible, pages)
    FROM json_to_recordset($1) given(name text, pages int, rows real, visible int)
    WHERE oid = to_regclass(name) RETURNING oid, pages)
  SELECT pg_relation_filepath(oid), pages FROM stored WHERE pages > pg_relation_size(oid) / ${PAGE_BYTES}`;

/** Those that the target does not have: as large as a fresh build would be. */
const NEW_INDEXES = `
  SELECT indexrelid::regclass::text AS name, t.reltuples AS rows, 0 AS visible,
    1 + ceil(t.reltuples * (${INDEX_ENTRY_BYTES} + coalesce(
      (SELECT sum(stawidth) FROM pg_statistic WHERE starelid = indrelid AND staattnum = ANY (indkey)), 16))
      / ${PAGE_BYTES * INDEX_FILL}) AS pages
  FROM pg_index JOIN pg_class t ON t.oid = indrelid JOIN pg_class i ON i.oid = indexrelid
  WHERE i.relkind = 'i' AND t.reltuples > 0 AND indexrelid = ANY ($1::oid[])`;

/** The planner takes a relation's size from its file. One with a hole in it takes no space. */
async function storeSizes(admin: Session, sizes: Size[]): Promise<void> {
  const folder = (await admin.value("SHOW data_directory")) ?? "";
  const bounded = sizes.map((size) => ({ ...size, pages: Math.min(size.pages, MAX_PAGES) }));
  const { rows } = await admin.run(STORE_SIZES, [JSON.stringify(bounded)]);
  for (const [path, pages] of rows)
    await truncate(join(folder, path ?? ""), Number(pages) * PAGE_BYTES);
}

/**
 * For a scratch database on this machine, whose indexes are all built. Relations that pass one file's
 * size shrink all of them by the same factor.
 */
export async function imitate(
  admin: Session,
  given: Statistics,
  newIndexes: string[],
): Promise<void> {
  const scale = Math.min(1, ...given.sizes.map(({ pages }) => MAX_PAGES / pages));
  await admin.run(STORE_COLUMNS, [JSON.stringify(given.columns)]);
  await storeSizes(
    admin,
    given.sizes.map(({ name, pages, rows, visible }) => ({
      name,
      pages: Math.ceil(pages * scale),
      rows: rows * scale,
      visible: Math.floor(visible * scale),
    })),
  );
  await storeSizes(admin, await admin.select<Size>(NEW_INDEXES, [newIndexes]));
}
