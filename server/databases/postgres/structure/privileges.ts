import type { Session } from "../connection/session";

interface Privilege {
  /** Such as "TABLE public.orders". */
  object: string;
  column: string | null;
  owner: string;
  grantor: string;
  grantee: string;
  names: string[];
  isAll: boolean;
  isGrantable: boolean;
}

/** The table and its sequences. One whose list is null has only its owner's privileges. */
const OBJECTS = `
  SELECT c.oid, format('%s %s', CASE relkind WHEN 'S' THEN 'SEQUENCE' ELSE 'TABLE' END, c.oid::regclass) AS object, relowner, relacl,
    acldefault(CASE relkind WHEN 'S' THEN 's' ELSE 'r' END::"char", relowner) AS usual
  FROM pg_class c WHERE c.oid = ANY ($1::oid[])`;

const REVOKED_FROM_OWNER = `
  SELECT object, relowner::regrole::text AS owner FROM (${OBJECTS}) o WHERE NOT usual[1] = ANY (relacl) OR relacl = '{}'`;

/** In the list's own order, in which a grant option comes before the grants that rest on it. */
const GRANTED = `
  WITH objects AS (${OBJECTS}), lists AS (
    SELECT object, relowner, usual, 0 AS attnum, NULL AS "column", relacl AS acl FROM objects
    UNION ALL SELECT object, relowner, NULL, attnum, quote_ident(attname), attacl
      FROM objects JOIN pg_attribute ON attrelid = objects.oid AND NOT attisdropped)
  SELECT object, "column", relowner::regrole::text AS owner, grantor::regrole::text,
    CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS grantee, is_grantable AS "isGrantable",
    array_agg(privilege_type ORDER BY privilege_type) AS names, count(*) = possible AS "isAll"
  FROM lists, unnest(acl) WITH ORDINALITY items(item, place), aclexplode(ARRAY[item]) p,
    LATERAL (SELECT count(*) AS possible FROM aclexplode(usual)) everything
  WHERE item IS DISTINCT FROM usual[1]
  GROUP BY object, attnum, "column", relowner, possible, place, p.grantor, p.grantee, is_grantable
  ORDER BY object DESC, attnum, place, is_grantable`;

function grantStatements({
  object,
  column,
  owner,
  grantor,
  grantee,
  names,
  isAll,
  isGrantable,
}: Privilege): string[] {
  const listed = names.map((name) => (column ? `${name} (${column})` : name)).join(", ");
  const grant = `GRANT ${isAll ? "ALL" : listed} ON ${object} TO ${grantee}${isGrantable ? " WITH GRANT OPTION" : ""}`;
  // A privilege remembers who gave it, and goes when they lose theirs.
  return grantor === owner ? [grant] : [`SET ROLE ${grantor}`, grant, "RESET ROLE"];
}

/** The statements that give these relations their privileges, and those of their columns. */
export async function readPrivileges(session: Session, oids: string[]): Promise<string[]> {
  const revoked = await session.select<Pick<Privilege, "object" | "owner">>(REVOKED_FROM_OWNER, [
    oids,
  ]);
  const granted = await session.select<Privilege>(GRANTED, [oids]);
  return [
    ...revoked.map(({ object, owner }) => `REVOKE ALL ON ${object} FROM ${owner}`),
    ...granted.flatMap(grantStatements),
  ];
}
