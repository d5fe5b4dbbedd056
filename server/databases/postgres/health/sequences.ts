import type { Finding } from "../../../../contracts/health";
import { formatCount, plural } from "../../../../lib/format";
import { type PostgresCheck, percent } from "./check";

const WARN = 0.75;
const FAIL = 0.9;
const TYPE_LIMITS: Record<string, bigint> = {
  smallint: 2n ** 15n - 1n,
  integer: 2n ** 31n - 1n,
  bigint: 2n ** 63n - 1n,
};

/**
 * A sequence feeds a column that it is the identity of, or whose default calls it, and every key
 * that refers to that column.
 */
const SEQUENCES = `
  WITH fed AS (
    SELECT objid AS sequence, refobjid AS relation, refobjsubid::int2 AS number FROM pg_depend
    WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass AND deptype = 'i' AND refobjsubid > 0
    UNION SELECT d.refobjid, f.adrelid, f.adnum FROM pg_attrdef f
    JOIN pg_depend d ON d.classid = 'pg_attrdef'::regclass AND d.objid = f.oid AND d.refclassid = 'pg_class'::regclass
  ), reached AS (
    SELECT * FROM fed
    UNION SELECT sequence, conrelid, conkey[array_position(confkey, number)] FROM fed
    JOIN pg_constraint ON contype = 'f' AND confrelid = relation AND number = ANY (confkey)
  ), columns AS (
    SELECT sequence, json_agg(json_build_object('table', format('%s.%I', c.relnamespace::regnamespace, c.relname), 'name', quote_ident(attname),
      'type', coalesce(nullif(y.typbasetype, 0), y.oid)::regtype::text, 'isIdentity', attidentity <> '')) AS list
    FROM reached JOIN pg_attribute ON attrelid = relation AND attnum = number JOIN pg_type y ON y.oid = atttypid
    JOIN pg_class c ON c.oid = relation AND NOT c.relispartition GROUP BY sequence
  )
  SELECT format('%s.%I', c.relnamespace::regnamespace, c.relname) AS name, c.relnamespace::regnamespace::text AS schema,
    quote_ident(current_user) AS role, readable, CASE WHEN readable THEN pg_sequence_last_value(c.oid)::text END AS last,
    seqtypid::regtype::text AS type, seqcycle AS cycles, seqincrement > 0 AS rises, seqmin::text AS min, seqmax::text AS max,
    coalesce(list, '[]') AS columns
  FROM pg_sequence JOIN pg_class c ON c.oid = seqrelid LEFT JOIN columns ON sequence = c.oid,
    has_sequence_privilege(c.oid, 'SELECT, USAGE') AS readable
  WHERE c.relpersistence = 'p' OR c.relpersistence = 'u' AND NOT pg_is_in_recovery()`;

interface Sequence extends Record<"name" | "schema" | "role" | "type" | "min" | "max", string> {
  readable: boolean;
  last: string | null;
  cycles: boolean;
  rises: boolean;
  columns: { table: string; name: string; type: string; isIdentity: boolean }[];
}

function findingsOf({ name, type, last, cycles, rises, min, max, columns }: Sequence): Finding[] {
  if (last === null) return [];
  const [origin, end] = rises ? [BigInt(min), BigInt(max)] : [BigInt(max), BigInt(min)];
  const near = (limit: bigint, object: string, whose: string, fix: string): Finding[] => {
    const share = Number(BigInt(last) - origin) / Number(limit - origin);
    // A sequence that starts beyond a column's limit has overshot it too.
    const isPast = rises ? BigInt(last) >= limit : BigInt(last) <= limit;
    if (!isPast && share < WARN) return [];
    const message = `${name} is at ${formatCount(BigInt(last))}, ${isPast ? "all" : percent(share)} of the way to ${whose} limit of ${formatCount(limit)}.`;
    return [{ severity: isPast || share >= FAIL ? "fail" : "warn", object, message, fix }];
  };
  const limitOf = (typeName: string): bigint | undefined => {
    const limit = TYPE_LIMITS[typeName];
    return limit && (rises ? limit : -limit - 1n);
  };
  const widen = columns.some(({ isIdentity }) => isIdentity)
    ? ""
    : `\nALTER SEQUENCE ${name} AS bigint;`;
  const ofColumns = columns.flatMap((column) => {
    const limit = limitOf(column.type);
    // A column that can hold all the sequence will ever give is no concern.
    if (!limit || column.type === "bigint" || (rises ? limit > end : limit < end)) return [];
    const fix = `-- This rewrites the table, and blocks it meanwhile.\nALTER TABLE ${column.table} ALTER COLUMN ${column.name} TYPE bigint;${type === "bigint" ? "" : widen}`;
    return near(limit, `${column.table}.${column.name}`, `this ${column.type} column's`, fix);
  });
  if (ofColumns.length || cycles) return ofColumns;
  return near(
    end,
    name,
    "its",
    `ALTER SEQUENCE ${name} AS bigint NO ${rises ? "MAXVALUE" : "MINVALUE"};`,
  );
}

export const sequences: PostgresCheck = {
  id: "sequences",
  title: "Sequences near their limit",
  group: "schema",
  async run(session) {
    const all = await session.select<Sequence>(SEQUENCES);
    const hidden = all.filter(({ readable }) => !readable);
    const grants = new Set(
      hidden.map(
        ({ schema, role }) => `GRANT SELECT ON ALL SEQUENCES IN SCHEMA ${schema} TO ${role};`,
      ),
    );
    return {
      summary: `Of ${plural(all.length, "sequence")}, none is past ${percent(WARN)} of its own limit or its column's.`,
      findings: all.flatMap(findingsOf),
      unseen: hidden[0] && {
        why: `The role ${hidden[0].role} cannot read ${plural(hidden.length, "sequence")}.`,
        fix: [...grants].join("\n"),
      },
    };
  },
};
