// The DDL is for one table. It ends with comments that name what it does not make.

import type { Session } from "../connection/session";

const MAX_NAMED = 20;
/** PostgreSQL's own objects have lower numbers. */
const FIRST_USER_OID = 16_384;

/**
 * The table, and the objects that are dropped with it. Its partitions and other tables' keys are
 * not its own.
 */
const OWN = `
  SELECT 'pg_class'::regclass::oid AS classid, $1::oid AS objid
  UNION SELECT classid, objid FROM pg_depend
  WHERE refclassid = 'pg_class'::regclass AND refobjid = $1::oid AND deptype IN ('a', 'i')
    AND NOT (classid = refclassid AND objid IN (SELECT inhrelid FROM pg_inherits WHERE inhparent = $1::oid))`;

const NEEDED = `
  WITH own AS (${OWN})
  SELECT DISTINCT o.type || ' ' || o.identity AS name FROM pg_depend JOIN own USING (classid, objid), pg_identify_object(refclassid, refobjid, 0) o
  WHERE refobjid >= ${FIRST_USER_OID} AND deptype <> 'e' AND (refclassid, refobjid) NOT IN (SELECT * FROM own)
    AND o.type NOT IN ('index', 'table constraint', 'trigger') ORDER BY 1`;

/** A table that was attached as a partition keeps its own names for them. */
const RENAMED_NOT_NULLS = `
  SELECT quote_ident(conname) AS name FROM pg_constraint WHERE conrelid = $1::oid AND contype = 'n' AND NOT conislocal
    AND conname NOT IN (SELECT conname FROM pg_constraint JOIN pg_inherits ON inhparent = conrelid WHERE inhrelid = $1::oid) ORDER BY 1`;

const IN_PUBLISHED_SCHEMA = `OR p.oid IN (SELECT pnpubid FROM pg_publication_namespace JOIN pg_class c ON c.relnamespace = pnnspid
  WHERE c.oid = $1::oid OR c.oid IN (SELECT relid FROM pg_partition_ancestors($1::oid)))`;

/** Not from pg_publication_tables, which locks every published table. */
const publishedWith = (version: number): string => `
  SELECT quote_ident(pubname) AS name FROM pg_publication p
  WHERE EXISTS (SELECT FROM pg_class WHERE oid = $1::oid AND relkind IN ('r', 'p') AND relpersistence = 'p') AND (puballtables
    OR p.oid IN (SELECT prpubid FROM pg_publication_rel JOIN pg_partition_ancestors($1::oid) ON relid = prrelid WHERE relid <> $1::oid)
    ${version >= 150_000 ? IN_PUBLISHED_SCHEMA : ""}) ORDER BY 1`;

const listsFor = (version: number): [heading: string, sql: string][] => [
  ["It needs these, and the roles and tablespaces that it names, to exist already:", NEEDED],
  [
    "These partitions or child tables have their own DDL:",
    "SELECT inhrelid::regclass::text AS name FROM pg_inherits WHERE inhparent = $1::oid ORDER BY 1",
  ],
  [
    "These indexes come with the parent table. The server picks their names, and gives them the parent's options:",
    "SELECT c.oid::regclass::text AS name FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indrelid = $1::oid AND relispartition ORDER BY 1",
  ],
  [
    "These NOT NULL constraints come with the parent table, and would get its names:",
    RENAMED_NOT_NULLS,
  ],
  [
    "These indexes are invalid in this database, and the DDL would build them anew:",
    "SELECT indexrelid::regclass::text AS name FROM pg_index WHERE indrelid = $1::oid AND NOT indisvalid ORDER BY 1",
  ],
  [
    "These publications take it with its database, its schema or its parent table:",
    publishedWith(version),
  ],
  [
    "It is made by, and belongs to, the extension:",
    `SELECT quote_ident(extname) AS name FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
     WHERE classid = 'pg_class'::regclass AND objid = $1::oid AND deptype = 'e'`,
  ],
];

/** A line break in a name would end the comment, and the rest of the name would run. */
const commentLine = (text: string): string => `-- ${text.replace(/\p{Cc}/gu, "\uFFFD")}`;

export async function readLeftOut(session: Session, oid: string, version: number): Promise<string> {
  const lines = ["This DDL holds no rows, and no sequence's current value."];
  for (const [heading, sql] of listsFor(version)) {
    const found = await session.select<{ name: string }>(sql, [oid]);
    if (found.length)
      lines.push(heading, ...found.slice(0, MAX_NAMED).map(({ name }) => `  ${name}`));
    if (found.length > MAX_NAMED) lines.push(`  and ${found.length - MAX_NAMED} more`);
  }
  return lines.map(commentLine).join("\n");
}
