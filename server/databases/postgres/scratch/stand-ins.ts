// What takes the place of an extension that the scratch server cannot have. Its types keep their
// values as text. Its functions exist so that views and defaults can name them, and fail if called.
import type { Session } from "../connection/session";
import { quoteValue } from "../sql";
import { CREATE_OPERATOR } from "./extras";

/** The SQLSTATE with which a stand-in function fails. */
export const STAND_IN_CALLED = "SL001";

export interface ExtensionStandIn {
  /** In order. Any of them may fail. */
  statements: string[];
  /** The names of its objects, except those that PostgreSQL has too. */
  names: string[];
  /** The columns that have one of its types. */
  columns: { table: string; column: string }[];
}

const MEMBERS = `
  extension AS (SELECT * FROM pg_extension WHERE extname = $1),
  members AS (SELECT classid, objid FROM pg_depend, extension e WHERE refclassid = 'pg_extension'::regclass AND refobjid = e.oid AND deptype = 'e'),
  types AS (SELECT t.* FROM pg_type t JOIN members ON (classid, objid) = (t.tableoid, t.oid)
    WHERE typarray <> 0 AND (typrelid = 0 OR (SELECT relkind FROM pg_class WHERE oid = typrelid) = 'c')),
  used AS (SELECT DISTINCT refclassid AS classid, refobjid AS objid FROM pg_depend d
    WHERE deptype = 'n' AND (refclassid, refobjid) IN (TABLE members) AND (classid, objid) NOT IN (TABLE members)
      AND classid NOT IN ('pg_amop'::regclass, 'pg_amproc'::regclass)),
  operators AS (SELECT o.* FROM pg_operator o JOIN used ON (classid, objid) = (o.tableoid, o.oid)),
  casts AS (SELECT c.* FROM pg_cast c JOIN members ON (classid, objid) = (c.tableoid, c.oid) WHERE castsource <> casttarget),
  functions AS (SELECT p.* FROM pg_proc p JOIN members ON (classid, objid) = (p.tableoid, p.oid) WHERE prokind = 'f'
    AND ((classid, objid) IN (TABLE used) OR p.oid IN (SELECT oprcode FROM operators UNION SELECT castfunc FROM casts)))`;

/** `%1$s` is the type, and the others are the functions that read and write it. Any modifier goes. */
const TEXT_TYPE = `
  CREATE TYPE %1$s;
  CREATE FUNCTION %2$s(cstring) RETURNS %1$s LANGUAGE internal IMMUTABLE STRICT AS 'textin';
  CREATE FUNCTION %3$s(%1$s) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'textout';
  CREATE FUNCTION %4$s(cstring[]) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN -1; END';
  CREATE TYPE %1$s (INPUT = %2$s, OUTPUT = %3$s, TYPMOD_IN = %4$s, LIKE = pg_catalog.text)`;

const helper = (suffix: string): string =>
  `format('%s.%I', typnamespace::regnamespace, 'sluice_' || oid || '_${suffix}')`;

const FAILING_BODY = `format('BEGIN RAISE EXCEPTION USING ERRCODE = %L, MESSAGE = %L; END', '${STAND_IN_CALLED}',
  format('it calls %s, of the extension %s', proname, $1::text))`;

/** Registered, so that CREATE EXTENSION IF NOT EXISTS does nothing, as on the target. */
const REGISTRATION = `format('INSERT INTO pg_catalog.pg_extension (oid, extname, extowner, extnamespace, extrelocatable, extversion)
  VALUES (pg_nextoid(''pg_extension'', ''oid'', ''pg_extension_oid_index''), %L, 10, %L::regnamespace, false, %L)',
  extname, extnamespace::regnamespace, extversion)`;

const STAND_IN = `
  WITH ${MEMBERS}
  SELECT ARRAY(SELECT format('CREATE SCHEMA IF NOT EXISTS %s', oid::regnamespace) FROM pg_namespace n
        WHERE (tableoid, oid) IN (TABLE members) OR oid = (SELECT extnamespace FROM extension) AND nspname !~ '^pg_')
      || ARRAY(SELECT ${REGISTRATION} FROM extension)
      || ARRAY(SELECT format(${quoteValue(TEXT_TYPE)}, format('%s.%I', typnamespace::regnamespace, typname), ${["in", "out", "modifier"].map(helper)}) FROM types)
      || ARRAY(SELECT format('CREATE FUNCTION %s.%I(%s) RETURNS %s LANGUAGE plpgsql %s AS %L', pronamespace::regnamespace, proname,
        pg_get_function_arguments(oid), pg_get_function_result(oid), CASE WHEN provolatile = 'i' THEN 'IMMUTABLE' END || CASE WHEN proisstrict THEN ' STRICT' ELSE '' END, ${FAILING_BODY}) FROM functions)
      || ARRAY(SELECT ${CREATE_OPERATOR})) FROM operators o)
      || ARRAY(SELECT format('CREATE CAST (%s AS %s) %s %s', castsource::regtype, casttarget::regtype,
        coalesce('WITH FUNCTION ' || nullif(castfunc, 0)::regprocedure, 'WITH INOUT'),
        CASE castcontext WHEN 'a' THEN 'AS ASSIGNMENT' WHEN 'i' THEN 'AS IMPLICIT' END) FROM casts) AS statements,
    ARRAY(SELECT coalesce(p.proname, i.name) FROM members m LEFT JOIN pg_proc p ON (p.tableoid, p.oid) = (m.classid, m.objid),
        pg_identify_object(classid, objid, 0) i WHERE coalesce(p.proname, i.name) IS NOT NULL
      EXCEPT SELECT proname FROM pg_proc WHERE oid < 16384 EXCEPT SELECT typname FROM pg_type WHERE oid < 16384) AS names,
    ARRAY(SELECT json_build_object('table', relname, 'column', attname) FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
      WHERE relkind IN ('r', 'p', 'm') AND NOT attisdropped AND atttypid IN (SELECT oid FROM types UNION SELECT typarray FROM types)) AS columns`;

export async function readStandIn(target: Session, extension: string): Promise<ExtensionStandIn> {
  return (await target.select<ExtensionStandIn>(STAND_IN, [extension]))[0] as ExtensionStandIn;
}
