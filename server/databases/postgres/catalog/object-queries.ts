import type { ObjectKind } from "../../../../contracts/objects";
import { extensionOf, USER_SCHEMA } from "./queries";

const USABLE = `${USER_SCHEMA} AND has_schema_privilege(n.oid, 'USAGE')`;

/** Leaves out the routines that are part of a type, such as a range's constructors. */
export const OBJECTS = `
  SELECT p.oid, CASE p.prokind WHEN 'p' THEN 'procedure' WHEN 'a' THEN 'aggregate' ELSE 'function' END AS kind,
    n.nspname AS schema, p.proname AS name, oidvectortypes(p.proargtypes) AS arguments,
    ${extensionOf("pg_proc", "p.oid")} AS extension
  FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
  WHERE ${USABLE}
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'i')
  UNION ALL
  SELECT t.oid, CASE t.typtype WHEN 'e' THEN 'enum' ELSE 'domain' END, n.nspname, t.typname, NULL,
    ${extensionOf("pg_type", "t.oid")}
  FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace WHERE t.typtype IN ('e', 'd') AND ${USABLE}
  UNION ALL
  SELECT c.oid, 'sequence', n.nspname, c.relname, NULL, ${extensionOf("pg_class", "c.oid")}
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.relkind = 'S' AND ${USABLE}
  UNION ALL
  SELECT e.oid, 'extension', n.nspname, e.extname, NULL, NULL
  FROM pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace`;

const ROUTINE_FACTS = `obj_description(p.oid, 'pg_proc') AS comment, json_build_object(
    'Returns', pg_get_function_result(p.oid),
    'Language', (SELECT lanname FROM pg_language WHERE oid = p.prolang AND p.prokind <> 'a'),
    'Volatility', CASE WHEN p.prokind = 'f' THEN
      CASE p.provolatile WHEN 'i' THEN 'Immutable' WHEN 's' THEN 'Stable' ELSE 'Volatile' END END,
    'Runs as', CASE WHEN p.prosecdef THEN 'Its owner' ELSE 'Its caller' END,
    'Owner', pg_get_userbyid(p.proowner)) AS facts`;

const ROUTINE = `SELECT rtrim(pg_get_functiondef(p.oid), E'\\n') || ';' AS definition, ${ROUTINE_FACTS}
  FROM pg_proc p WHERE p.oid = $1`;

const support = (option: string, column: string): string =>
  `'${option} = ' || nullif(a.${column}::oid, 0)::regproc`;

const finalOptions = (prefix: string, column: string): string => `
  ${support(`${prefix}FINALFUNC`, `${column}fn`)},
  CASE WHEN a.${column}extra THEN '${prefix}FINALFUNC_EXTRA' END,
  CASE WHEN a.${column}fn::oid <> 0 THEN '${prefix}FINALFUNC_MODIFY = ' ||
    CASE a.${column}modify WHEN 'r' THEN 'READ_ONLY' WHEN 's' THEN 'SHAREABLE' ELSE 'READ_WRITE' END END`;

/** The server has no function that writes this one. */
const AGGREGATE = `
  SELECT format(E'CREATE AGGREGATE %s.%I(%s) (\\n  %s\\n);', p.pronamespace::regnamespace, p.proname,
    coalesce(nullif(pg_get_function_arguments(p.oid), ''), '*'), concat_ws(E',\\n  ',
      ${support("SFUNC", "aggtransfn")}, 'STYPE = ' || format_type(a.aggtranstype, NULL),
      'SSPACE = ' || nullif(a.aggtransspace, 0), 'INITCOND = ' || quote_literal(a.agginitval),
      ${finalOptions("", "aggfinal")}, ${support("COMBINEFUNC", "aggcombinefn")},
      ${support("SERIALFUNC", "aggserialfn")}, ${support("DESERIALFUNC", "aggdeserialfn")},
      ${support("MSFUNC", "aggmtransfn")}, ${support("MINVFUNC", "aggminvtransfn")},
      'MSTYPE = ' || format_type(nullif(a.aggmtranstype, 0), NULL), 'MSSPACE = ' || nullif(a.aggmtransspace, 0),
      'MINITCOND = ' || quote_literal(a.aggminitval), ${finalOptions("M", "aggmfinal")},
      (SELECT format('SORTOP = OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname) FROM pg_operator WHERE oid = a.aggsortop),
      'PARALLEL = ' || CASE p.proparallel WHEN 's' THEN 'SAFE' WHEN 'r' THEN 'RESTRICTED' END,
      CASE WHEN a.aggkind = 'h' THEN 'HYPOTHETICAL' END)) AS definition, ${ROUTINE_FACTS}
  FROM pg_proc p JOIN pg_aggregate a ON a.aggfnoid = p.oid WHERE p.oid = $1`;

const TYPE_FACTS = `obj_description(t.oid, 'pg_type') AS comment, json_build_object(
    'Used by', (SELECT string_agg(format('%s.%I', c.oid::regclass, a.attname), ', ' ORDER BY c.relname, a.attnum)
      FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid
      WHERE a.atttypid IN (t.oid, t.typarray) AND c.relkind IN ('r', 'p', 'f') AND NOT c.relispartition
        AND has_schema_privilege(c.relnamespace, 'USAGE')),
    'Owner', pg_get_userbyid(t.typowner)) AS facts`;

const ENUM = `
  SELECT format(E'CREATE TYPE %s AS ENUM (%s\\n);', t.oid::regtype,
      (SELECT string_agg(E'\\n  ' || quote_literal(enumlabel), ',' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid)) AS definition,
    ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) AS values, ${TYPE_FACTS}
  FROM pg_type t WHERE t.oid = $1`;

/** A check that is NOT VALID can only be added afterwards. */
const DOMAIN = `
  SELECT concat_ws(E'\\n  ', format('CREATE DOMAIN %s AS %s', t.oid::regtype, format_type(t.typbasetype, t.typtypmod)),
      (SELECT 'COLLATE ' || t.typcollation::regcollation FROM pg_type WHERE oid = t.typbasetype AND typcollation <> t.typcollation),
      'DEFAULT ' || pg_get_expr(t.typdefaultbin, 0), CASE WHEN t.typnotnull THEN 'NOT NULL' END,
      (SELECT string_agg(format('CONSTRAINT %I %s', conname, pg_get_constraintdef(oid)), E'\\n  ' ORDER BY conname)
        FROM pg_constraint WHERE contypid = t.oid AND contype = 'c' AND convalidated)) || ';' ||
    coalesce((SELECT string_agg(format(E'\\nALTER DOMAIN %s ADD CONSTRAINT %I %s;', t.oid::regtype, conname, pg_get_constraintdef(oid)), '' ORDER BY conname)
      FROM pg_constraint WHERE contypid = t.oid AND NOT convalidated), '') AS definition, ${TYPE_FACTS}
  FROM pg_type t WHERE t.oid = $1`;

/** An identity column's sequence is made by its column. */
const SEQUENCE = `
  SELECT CASE WHEN d.deptype = 'i'
      THEN format(E'ALTER TABLE %s ALTER COLUMN %I ADD GENERATED %s AS IDENTITY (\\n  SEQUENCE NAME %s\\n  %s\\n);', a.attrelid::regclass,
        a.attname, CASE a.attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END, c.oid::regclass, options)
      ELSE format(E'CREATE %sSEQUENCE %s AS %s\\n  %s%s;', CASE c.relpersistence WHEN 'u' THEN 'UNLOGGED ' END,
        c.oid::regclass, format_type(s.seqtypid, NULL), options, E'\\n  OWNED BY ' || owning) END AS definition,
    CASE WHEN has_sequence_privilege(c.oid, 'SELECT, USAGE') AND (c.relpersistence = 'p' OR NOT pg_is_in_recovery())
      THEN pg_sequence_last_value(c.oid)::text END AS "lastValue",
    obj_description(c.oid, 'pg_class') AS comment,
    json_build_object('Type', format_type(s.seqtypid, NULL), 'Column', owning, 'Owner', pg_get_userbyid(c.relowner)) AS facts
  FROM pg_class c JOIN pg_sequence s ON s.seqrelid = c.oid
    LEFT JOIN pg_depend d ON d.classid = 'pg_class'::regclass AND d.objid = c.oid
      AND d.refclassid = 'pg_class'::regclass AND d.deptype IN ('a', 'i')
    LEFT JOIN pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid,
    LATERAL (SELECT a.attrelid::regclass || '.' || quote_ident(a.attname) AS owning,
      concat_ws(E'\\n  ', 'START WITH ' || s.seqstart, 'INCREMENT BY ' || s.seqincrement, 'MINVALUE ' || s.seqmin,
        'MAXVALUE ' || s.seqmax, 'CACHE ' || s.seqcache, CASE WHEN s.seqcycle THEN 'CYCLE' END) AS options) parts
  WHERE c.oid = $1`;

const EXTENSION = `
  SELECT format('CREATE EXTENSION %I WITH SCHEMA %s VERSION %L;', e.extname, e.extnamespace::regnamespace, e.extversion) AS definition,
    obj_description(e.oid, 'pg_extension') AS comment, json_build_object('Version', e.extversion,
      'Version that the server would install', (SELECT nullif(default_version, e.extversion) FROM pg_available_extensions WHERE name = e.extname),
      'Owner', pg_get_userbyid(e.extowner)) AS facts
  FROM pg_extension e WHERE e.oid = $1`;

/** Each takes the object's oid. */
export const DEFINITIONS: Record<ObjectKind, string> = {
  function: ROUTINE,
  procedure: ROUTINE,
  aggregate: AGGREGATE,
  enum: ENUM,
  domain: DOMAIN,
  sequence: SEQUENCE,
  extension: EXTENSION,
};
