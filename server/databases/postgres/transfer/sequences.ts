import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { quoteName, quoteTable, quoteValue } from "../sql";

export interface FedColumn {
  column: string;
  sequence: string;
  mayAdvance: boolean;
  rises: boolean;
  increment: string;
}

const FED = `
  SELECT DISTINCT attname AS column, format('%s.%I', c.relnamespace::regnamespace, c.relname) AS sequence, seqincrement > 0 AS rises,
    seqincrement::text AS increment,
    has_sequence_privilege(seqrelid, 'UPDATE') AND has_sequence_privilege(seqrelid, 'SELECT') AS "mayAdvance"
  FROM pg_attribute, LATERAL (
    SELECT objid AS id FROM pg_depend
    WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass AND refobjid = attrelid AND refobjsubid = attnum AND deptype = 'i'
    UNION SELECT refobjid FROM pg_attrdef f JOIN pg_depend ON classid = 'pg_attrdef'::regclass AND objid = f.oid AND refclassid = 'pg_class'::regclass
    WHERE adrelid = attrelid AND adnum = attnum AND pg_get_expr(adbin, adrelid) LIKE 'nextval(%::regclass)') feeder
  JOIN pg_sequence ON seqrelid = id JOIN pg_class c ON c.oid = id
  WHERE attrelid = $1::oid AND attnum > 0 ORDER BY 1`;

/** The integer columns that a sequence fills. */
export async function fedColumns(session: Session, relation: Relation): Promise<FedColumn[]> {
  const fed = await session.select<FedColumn>(FED, [relation.id]);
  return fed.filter(({ column }) =>
    relation.columns.some(({ name, kind }) => name === column && kind === "integer"),
  );
}

/** Moves a sequence past its column's values, but never back and never beyond its own range. */
export function advanceStatement(
  relation: Relation,
  { column, sequence, rises }: FedColumn,
): string {
  const [extreme, beyond] = rises ? ["max", ">="] : ["min", "<="];
  const name = quoteValue(sequence);
  return (
    `SELECT setval(${name}, reached) FROM (SELECT ${extreme}(${quoteName(column)}) AS reached FROM ${quoteTable(relation)}) t, ${sequence} s, pg_sequence` +
    ` WHERE seqrelid = ${name}::regclass AND reached ${beyond} s.last_value AND reached BETWEEN seqmin AND seqmax`
  );
}
