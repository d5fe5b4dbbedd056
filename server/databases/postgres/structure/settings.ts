// What a table has beyond its columns, keys and triggers. Each query gives finished statements, for
// the table $1.

import type { Session } from "../connection/session";

/**
 * A list of options, such as `reloptions`, as it is written after WITH or SET. Recent minor
 * releases put `pg_attver` on every column by themselves. Their pg_dump leaves it out too, and
 * older servers refuse it.
 */
export const optionList = (options: string, prefix = ""): string =>
  `(SELECT string_agg(format('${prefix}%I=%s', option_name,
      CASE WHEN option_value ~ '^[a-z0-9.]+$' THEN option_value ELSE quote_literal(option_value) END), ', ')
    FROM pg_options_to_table(${options}) WHERE option_name <> 'pg_attver')`;

/**
 * A child table starts with its parent's storage and compression. Compression came with PostgreSQL
 * 14.
 */
const COLUMNS = `
  SELECT format('ALTER TABLE ONLY %s ALTER COLUMN %I %s', a.attrelid::regclass, a.attname, change) AS statement
  FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
    LEFT JOIN LATERAL (SELECT p.* FROM pg_inherits JOIN pg_attribute p ON p.attrelid = inhparent AND p.attname = a.attname
      WHERE inhrelid = a.attrelid ORDER BY inhseqno LIMIT 1) p ON true,
    unnest(ARRAY[
      'SET STATISTICS ' || nullif(a.attstattarget, -1),
      'SET STORAGE ' || CASE nullif(a.attstorage, coalesce(p.attstorage, t.typstorage))
        WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' WHEN 'x' THEN 'EXTENDED' END,
      'SET COMPRESSION ' || CASE nullif(to_jsonb(a) ->> 'attcompression', coalesce(to_jsonb(p) ->> 'attcompression', ''))
        WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' WHEN '' THEN 'default' END,
      'SET (' || ${optionList("a.attoptions")} || ')',
      CASE WHEN NOT a.attislocal THEN 'OPTIONS (' ||
        (SELECT string_agg(format('%I %L', option_name, option_value), ', ') FROM pg_options_to_table(a.attfdwoptions)) || ')' END
    ]) WITH ORDINALITY changes(change, place)
  WHERE a.attrelid = $1::oid AND a.attnum > 0 AND NOT a.attisdropped AND change IS NOT NULL ORDER BY a.attnum, place`;

/** The definition of an index has its options but no tablespace. That of a key has neither. */
const INDEXES = `
  SELECT statement FROM pg_index JOIN pg_class c ON c.oid = indexrelid, unnest(ARRAY[
      format('ALTER INDEX %s SET TABLESPACE ', c.oid::regclass) || (SELECT quote_ident(spcname) FROM pg_tablespace WHERE oid = c.reltablespace),
      CASE WHEN EXISTS (SELECT FROM pg_constraint WHERE conindid = c.oid AND contype IN ('p', 'u')) AND c.relkind = 'i'
        THEN format('ALTER INDEX %s SET (', c.oid::regclass) || ${optionList("c.reloptions")} || ')' END,
      CASE WHEN indisclustered THEN format('ALTER TABLE %s CLUSTER ON %I', indrelid::regclass, c.relname) END
    ] || ARRAY(SELECT format('ALTER INDEX %s ALTER COLUMN %s SET STATISTICS %s', c.oid::regclass, attnum, attstattarget)
      FROM pg_attribute WHERE attrelid = c.oid AND attstattarget >= 0 ORDER BY attnum)) WITH ORDINALITY statements(statement, place)
  WHERE indrelid = $1::oid AND statement IS NOT NULL ORDER BY c.relname, place`;

/** With its index dropped, a table's identity is nothing. */
const REPLICA_IDENTITY = `
  SELECT format('ALTER TABLE ONLY %s REPLICA IDENTITY %s', c.oid::regclass, CASE relreplident WHEN 'f' THEN 'FULL' ELSE coalesce(
    (SELECT 'USING INDEX ' || quote_ident(i.relname) FROM pg_index JOIN pg_class i ON i.oid = indexrelid WHERE indrelid = c.oid AND indisreplident),
    'NOTHING') END) AS statement
  FROM pg_class c WHERE c.oid = $1::oid AND relkind IN ('r', 'p', 'm') AND relreplident <> 'd'`;

const RULES = `
  SELECT statement FROM pg_rewrite r, unnest(ARRAY[
      rtrim(pg_get_ruledef(r.oid), ';'),
      format('ALTER TABLE %s ', ev_class::regclass) || CASE ev_enabled WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA' WHEN 'A' THEN 'ENABLE ALWAYS' END
        || ' RULE ' || quote_ident(rulename),
      format('COMMENT ON RULE %I ON %s IS ', rulename, ev_class::regclass) || quote_literal(obj_description(r.oid, 'pg_rewrite'))
    ]) WITH ORDINALITY statements(statement, place)
  WHERE ev_class = $1::oid AND rulename <> '_RETURN' AND statement IS NOT NULL ORDER BY rulename, place`;

const STATISTICS = `
  SELECT statement FROM pg_statistic_ext s, format('%s.%I', stxnamespace::regnamespace, stxname) name, unnest(ARRAY[
      pg_get_statisticsobjdef(s.oid),
      format('ALTER STATISTICS %s SET STATISTICS ', name) || nullif(stxstattarget, -1),
      format('ALTER STATISTICS %s OWNER TO %s', name, stxowner::regrole),
      format('COMMENT ON STATISTICS %s IS ', name) || quote_literal(obj_description(s.oid, 'pg_statistic_ext'))
    ]) WITH ORDINALITY statements(statement, place)
  WHERE stxrelid = $1::oid AND statement IS NOT NULL ORDER BY stxname, place`;

const PUBLISHED_PART = `,
  ' (' || (SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = prrelid AND attnum = ANY (prattrs)) || ')',
  ' WHERE (' || pg_get_expr(prqual, prrelid) || ')'`;

/** A publication can take some columns or rows since PostgreSQL 15. */
const publications = (version: number): string => `
  SELECT concat(format('ALTER PUBLICATION %I ADD TABLE ONLY %s', pubname, prrelid::regclass)${version >= 150_000 ? PUBLISHED_PART : ""}) AS statement
  FROM pg_publication_rel JOIN pg_publication p ON p.oid = prpubid WHERE prrelid = $1::oid ORDER BY pubname`;

const EXTENSION_TIES = `
  SELECT format('ALTER %s %s DEPENDS ON EXTENSION %I', upper(o.type), o.identity, extname) AS statement
  FROM pg_depend JOIN pg_extension e ON e.oid = refobjid, pg_identify_object(classid, objid, 0) o
  WHERE deptype = 'x' AND (classid, objid) IN (SELECT 'pg_class'::regclass, $1::oid
    UNION ALL SELECT 'pg_class'::regclass, indexrelid FROM pg_index WHERE indrelid = $1::oid
    UNION ALL SELECT 'pg_trigger'::regclass, oid FROM pg_trigger WHERE tgrelid = $1::oid) ORDER BY 1`;

const SECURITY_LABELS = `
  SELECT format('SECURITY LABEL FOR %I ON %s %s IS %L', provider, CASE objsubid WHEN 0 THEN upper(o.type) ELSE 'COLUMN' END, o.identity, label) AS statement
  FROM pg_seclabel, pg_identify_object(classoid, objoid, objsubid) o
  WHERE classoid = 'pg_class'::regclass AND (objoid = $1::oid OR objoid IN (SELECT objid FROM pg_depend JOIN pg_sequence ON seqrelid = objid
    WHERE classid = classoid AND refclassid = classoid AND refobjid = $1::oid)) ORDER BY 1`;

/** In groups that belong together, in an order in which they can run. */
export async function readSettings(
  session: Session,
  oid: string,
  version: number,
): Promise<string[][]> {
  const queries = [
    COLUMNS,
    INDEXES,
    REPLICA_IDENTITY,
    RULES,
    STATISTICS,
    publications(version),
    EXTENSION_TIES,
    SECURITY_LABELS,
  ];
  const groups: string[][] = [];
  for (const sql of queries) {
    const found = await session.select<{ statement: string }>(sql, [oid]);
    groups.push(found.map(({ statement }) => statement));
  }
  return groups;
}
