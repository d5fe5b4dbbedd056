// SQL for the objects that pg-delta leaves out of a schema, as the target's catalog describes them.
import type { Session } from "../connection/session";

export interface Extra {
  /** For a user, as in "publication orders". */
  label: string;
  sql: string;
}

function usersOf(catalog: string): string {
  return `${catalog} o, pg_identify_object(o.tableoid, o.oid, 0) i WHERE o.oid >= 16384 AND NOT EXISTS (
    SELECT FROM pg_depend d WHERE d.classid = o.tableoid AND d.objid = o.oid AND d.objsubid = 0 AND d.deptype IN ('e', 'i'))`;
}

const identityOf = (catalog: string, id: string): string =>
  `(pg_identify_object('${catalog}'::regclass, ${id}, 0)).identity`;

const operatorName = (id: string): string =>
  `(SELECT format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname) FROM pg_operator WHERE oid = ${id})`;

const functionName = (id: string): string =>
  `(SELECT format('%s.%I', pronamespace::regnamespace, proname) FROM pg_proc WHERE oid = ${id})`;

/** For a row `o` of pg_operator. */
export const CREATE_OPERATOR = `format('CREATE OPERATOR %s.%s (%s)', o.oprnamespace::regnamespace, o.oprname, concat_ws(', ',
  'FUNCTION = ' || ${functionName("o.oprcode")}, 'LEFTARG = ' || nullif(o.oprleft, 0)::regtype, 'RIGHTARG = ' || o.oprright::regtype`;

const FAMILY_MEMBERS = `
  SELECT format('OPERATOR %s %s%s', amopstrategy, amopopr::regoperator, CASE WHEN amoppurpose = 'o'
      THEN ' FOR ORDER BY ' || split_part(${identityOf("pg_opfamily", "amopsortfamily")}, ' USING ', 1) END)
    FROM pg_amop m WHERE EXISTS (SELECT FROM pg_depend WHERE (classid, objid, refclassid, refobjid) = (m.tableoid, m.oid, o.tableoid, o.oid))
  UNION ALL SELECT format('FUNCTION %s (%s, %s) %s', amprocnum, amproclefttype::regtype, amprocrighttype::regtype, amproc::oid::regprocedure)
    FROM pg_amproc m WHERE EXISTS (SELECT FROM pg_depend WHERE (classid, objid, refclassid, refobjid) = (m.tableoid, m.oid, o.tableoid, o.oid))`;

/** By catalog, the SQL that creates a row `o` of it, whose name is `i.identity`. */
const CREATIONS = {
  pg_ts_dict: `format('CREATE TEXT SEARCH DICTIONARY %s (%s)', i.identity,
    concat_ws(', ', 'TEMPLATE = ' || ${identityOf("pg_ts_template", "o.dicttemplate")}, o.dictinitoption))`,
  pg_ts_config: `format('CREATE TEXT SEARCH CONFIGURATION %s (PARSER = %s)', i.identity, ${identityOf("pg_ts_parser", "o.cfgparser")}) || coalesce((
    SELECT string_agg(format('; ALTER TEXT SEARCH CONFIGURATION %s ADD MAPPING FOR %I WITH %s', i.identity, t.alias, m.list), '')
    FROM (SELECT maptokentype, string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno) AS list
      FROM pg_ts_config_map WHERE mapcfg = o.oid GROUP BY 1) m JOIN ts_token_type(o.cfgparser) t ON t.tokid = m.maptokentype), '')`,
  pg_cast: `format('CREATE CAST (%s AS %s) %s %s', o.castsource::regtype, o.casttarget::regtype,
    CASE o.castmethod WHEN 'f' THEN 'WITH FUNCTION ' || o.castfunc::regprocedure WHEN 'i' THEN 'WITH INOUT' ELSE 'WITHOUT FUNCTION' END,
    CASE o.castcontext WHEN 'a' THEN 'AS ASSIGNMENT' WHEN 'i' THEN 'AS IMPLICIT' END)`,
  pg_operator: `${CREATE_OPERATOR}, 'COMMUTATOR = ' || ${operatorName("o.oprcom")}, 'NEGATOR = ' || ${operatorName("o.oprnegate")},
    'RESTRICT = ' || ${functionName("o.oprrest")}, 'JOIN = ' || ${functionName("o.oprjoin")},
    CASE WHEN o.oprcanhash THEN 'HASHES' END, CASE WHEN o.oprcanmerge THEN 'MERGES' END))`,
  pg_opfamily: `'CREATE OPERATOR FAMILY ' || i.identity`,
  pg_opclass: `format('CREATE OPERATOR CLASS %s.%I %s FOR TYPE %s USING %I FAMILY %s AS %s', o.opcnamespace::regnamespace, o.opcname,
    CASE WHEN o.opcdefault THEN 'DEFAULT' END, o.opcintype::regtype, (SELECT amname FROM pg_am WHERE oid = o.opcmethod),
    split_part(${identityOf("pg_opfamily", "o.opcfamily")}, ' USING ', 1),
    concat_ws(', ', (SELECT string_agg(item, ', ') FROM (${FAMILY_MEMBERS}) m(item)), 'STORAGE ' || coalesce(nullif(o.opckeytype, 0), o.opcintype)::regtype))`,
  pg_conversion: `format('CREATE %s CONVERSION %s FOR %L TO %L FROM %s', CASE WHEN o.condefault THEN 'DEFAULT' END, i.identity,
    pg_encoding_to_char(o.conforencoding), pg_encoding_to_char(o.contoencoding), ${functionName("o.conproc")})`,
  pg_statistic_ext: "pg_get_statisticsobjdef(o.oid)",
};

const OBJECTS = Object.entries(CREATIONS).map(
  ([catalog, sql]) =>
    `SELECT i.type || ' ' || i.identity AS label, ${sql} AS sql FROM ${usersOf(catalog)}`,
);

const FAMILY_ADDITIONS = `
  SELECT i.type || ' ' || i.identity, format('ALTER OPERATOR FAMILY %s ADD %s', i.identity, unnest(ARRAY(${FAMILY_MEMBERS})))
  FROM ${usersOf("pg_opfamily")}`;

const COLUMN_SETTINGS = `
  SELECT format('column setting %s.%I', attrelid::regclass, attname), format('ALTER TABLE ONLY %s ALTER %I SET %s', attrelid::regclass, attname, setting)
  FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid JOIN pg_class c ON c.oid = attrelid, unnest(ARRAY[
    CASE WHEN attstorage <> typstorage THEN 'STORAGE ' || CASE attstorage WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' ELSE 'EXTENDED' END END,
    CASE attcompression WHEN 'p' THEN 'COMPRESSION pglz' WHEN 'l' THEN 'COMPRESSION lz4' END,
    CASE WHEN attstattarget >= 0 THEN 'STATISTICS ' || attstattarget END,
    '(' || array_to_string(attoptions, ', ') || ')']) setting
  WHERE attrelid >= 16384 AND relkind IN ('r', 'p', 'm') AND relpersistence <> 't' AND attnum > 0 AND NOT attisdropped AND setting IS NOT NULL`;

const FURTHER_PARENTS = `
  SELECT 'table setting ' || inhrelid::regclass, format('ALTER TABLE %s INHERIT %s', inhrelid::regclass, inhparent::regclass)
  FROM (SELECT * FROM pg_inherits WHERE inhseqno > 1 ORDER BY inhseqno) i`;

export function readExtras(target: Session): Promise<Extra[]> {
  const parts = [...OBJECTS, FAMILY_ADDITIONS, COLUMN_SETTINGS, FURTHER_PARENTS];
  return target.select<Extra>(parts.join(" UNION ALL "));
}

const PUBLICATIONS = `
  SELECT 'publication ' || pubname AS label, format('CREATE PUBLICATION %I %s WITH (publish = %L, publish_via_partition_root = %s%s)', pubname,
    CASE WHEN puballtables THEN 'FOR ALL TABLES' END,
    concat_ws(', ', CASE WHEN pubinsert THEN 'insert' END, CASE WHEN pubupdate THEN 'update' END,
      CASE WHEN pubdelete THEN 'delete' END, CASE WHEN pubtruncate THEN 'truncate' END), pubviaroot::text,
    CASE WHEN to_jsonb(p) ->> 'pubgencols' = 's' THEN ', publish_generated_columns = stored' END) AS sql
  FROM pg_publication p`;

const COLUMNS_AND_FILTER = `concat(
  (SELECT ' (' || string_agg(quote_ident(attname), ', ') || ')' FROM pg_attribute WHERE attrelid = prrelid AND attnum = ANY(prattrs)),
  ' WHERE (' || pg_get_expr(prqual, prrelid) || ')')`;

const PUBLISHED_SCHEMAS = `
  SELECT 'publication ' || pubname, format('ALTER PUBLICATION %I ADD TABLES IN SCHEMA %s', pubname, pnnspid::regnamespace)
  FROM pg_publication_namespace JOIN pg_publication p ON p.oid = pnpubid`;

/** Publications decide which updates and deletes are allowed. A copy has no subscribers. */
export function readPublications(target: Session, version: number): Promise<Extra[]> {
  const tables = `
    SELECT format('publication %s of %s', pubname, prrelid::regclass),
      format('ALTER PUBLICATION %I ADD TABLE ONLY %s%s', pubname, prrelid::regclass, ${version >= 15 ? COLUMNS_AND_FILTER : "''"})
    FROM pg_publication_rel JOIN pg_publication p ON p.oid = prpubid`;
  const parts = [PUBLICATIONS, tables, ...(version >= 15 ? [PUBLISHED_SCHEMAS] : [])];
  return target.select<Extra>(parts.join(" UNION ALL "));
}
