// Who owns each object of the target, and who is granted what on it.
import type { Session } from "../connection/session";
import { quoteValue } from "../sql";
import type { RoleNames } from "./role-names";
import { runWhatApplies } from "./statements";

interface Grant {
  /** Null for PUBLIC. */
  grantee: string | null;
  privileges: string[];
  isGrantable: boolean;
}

interface Owned {
  /** As ALTER names the kind of object. */
  kind: string;
  identity: string;
  owner: string;
  /** Null where they are the defaults. */
  grants: Grant[] | null;
}

export interface Access {
  /** The database comes first. */
  objects: Owned[];
  columns: { table: string; column: string; grants: Grant[] }[];
  defaults: { owner: string; schema: string | null; kind: string; grants: Grant[] }[];
  extensions: { name: string; owner: string }[];
}

function grantsIn(acl: string): string {
  return `CASE WHEN ${acl} IS NOT NULL THEN ARRAY(
    SELECT json_build_object('grantee', pg_get_userbyid(nullif(grantee, 0)), 'privileges', array_agg(DISTINCT privilege_type), 'isGrantable', is_grantable)
    FROM aclexplode(nullif(${acl}, '{}')) GROUP BY grantee, is_grantable) END`;
}

/** The catalog, the kind, the owner, the grants and a condition. A table comes before its sequence. */
const CATALOGS = [
  [
    "pg_namespace",
    "SCHEMA",
    "nspowner",
    "coalesce(nspacl, acldefault('n', nspowner))",
    "nspname !~ '^pg_'",
  ],
  [
    "pg_class",
    "TABLE",
    "relowner",
    "relacl",
    "relkind IN ('r', 'p', 'v', 'm', 'f') AND relpersistence <> 't'",
  ],
  ["pg_class", "SEQUENCE", "relowner", "relacl", "relkind = 'S' AND relpersistence <> 't'"],
  ["pg_proc", "ROUTINE", "proowner", "proacl"],
  [
    "pg_type",
    "TYPE",
    "typowner",
    "typacl",
    "typarray <> 0 AND (typrelid = 0 OR (SELECT relkind FROM pg_class WHERE oid = typrelid) = 'c')",
  ],
  ["pg_collation", "COLLATION", "collowner"],
  ["pg_conversion", "CONVERSION", "conowner"],
  ["pg_statistic_ext", "STATISTICS", "stxowner"],
  ["pg_ts_config", "TEXT SEARCH CONFIGURATION", "cfgowner"],
  ["pg_ts_dict", "TEXT SEARCH DICTIONARY", "dictowner"],
  ["pg_operator", "OPERATOR", "oprowner"],
  ["pg_opclass", "OPERATOR CLASS", "opcowner"],
  ["pg_opfamily", "OPERATOR FAMILY", "opfowner"],
  ["pg_publication", "PUBLICATION", "pubowner"],
  ["pg_event_trigger", "EVENT TRIGGER", "evtowner"],
  ["pg_foreign_data_wrapper", "FOREIGN DATA WRAPPER", "fdwowner", "fdwacl"],
  ["pg_foreign_server", "SERVER", "srvowner", "srvacl"],
];

const IN_CATALOGS = CATALOGS.map(
  ([catalog, kind, owner, acl = "NULL::aclitem[]", condition = "true"], index) => `
    SELECT ${index}, '${kind}', (pg_identify_object(tableoid, oid, 0)).identity, ${owner}, ${acl} FROM ${catalog} o
    WHERE (oid >= 16384 OR oid = 2200) AND ${condition} AND (${acl} IS NOT NULL OR NOT EXISTS (
      SELECT FROM pg_depend WHERE classid = o.tableoid AND objid = o.oid AND deptype = 'e'))`,
);

const ACCESS = `
  SELECT ARRAY(
      SELECT json_build_object('kind', kind, 'identity', identity, 'owner', pg_get_userbyid(owner), 'grants', ${grantsIn("acl")})
      FROM (SELECT -1, 'DATABASE', '', datdba, coalesce(datacl, acldefault('d', datdba)) FROM pg_database WHERE datname = current_database()
        UNION ALL ${IN_CATALOGS.join(" UNION ALL ")}) o(place, kind, identity, owner, acl) ORDER BY place) AS objects,
    ARRAY(SELECT json_build_object('table', attrelid::regclass, 'column', quote_ident(attname), 'grants', ${grantsIn("attacl")})
      FROM pg_attribute WHERE attrelid >= 16384 AND attacl IS NOT NULL AND NOT attisdropped) AS columns,
    ARRAY(SELECT json_build_object('owner', pg_get_userbyid(defaclrole), 'schema', nullif(defaclnamespace, 0)::regnamespace,
      'kind', defaclobjtype, 'grants', ${grantsIn("defaclacl")}) FROM pg_default_acl) AS defaults,
    ARRAY(SELECT json_build_object('name', extname, 'owner', pg_get_userbyid(extowner)) FROM pg_extension WHERE oid >= 16384) AS extensions`;

const DEFAULT_KINDS: Record<string, string> = {
  r: "TABLES",
  S: "SEQUENCES",
  f: "FUNCTIONS",
  T: "TYPES",
  n: "SCHEMAS",
  L: "LARGE OBJECTS",
};

export async function readAccess(target: Session): Promise<Access> {
  return (await target.select<Access>(ACCESS))[0] as Access;
}

export function rolesIn({ objects, columns, defaults, extensions }: Access): string[] {
  const owners = [...objects, ...defaults, ...extensions].map(({ owner }) => owner);
  const grants = [...objects, ...columns, ...defaults].flatMap((one) => one.grants ?? []);
  return [...owners, ...grants.flatMap(({ grantee }) => grantee ?? [])];
}

export interface AccessPlace {
  database: string;
  version: number;
  names: RoleNames;
}

function grantsOn(object: string, grants: Grant[], place: AccessPlace, column?: string): string[] {
  return grants.map(({ grantee, privileges, isGrantable }) => {
    const known = privileges.filter((name) => name !== "MAINTAIN" || place.version >= 17);
    const list = known.map((name) => (column ? `${name} (${column})` : name));
    const role = grantee === null ? "PUBLIC" : place.names.quoted(grantee);
    return `GRANT ${list} ON ${object} TO ${role}${isGrantable ? " WITH GRANT OPTION" : ""}`;
  });
}

function statementsFor({ kind, identity, owner, grants }: Owned, place: AccessPlace): string[] {
  const name = kind === "DATABASE" ? place.database : identity;
  const role = place.names.quoted(owner);
  const handOver = `ALTER ${kind} ${name} OWNER TO ${role}`;
  if (!grants) return [handOver];
  const object = `${kind === "SERVER" ? "FOREIGN SERVER" : kind} ${name}`;
  const reset = `REVOKE ALL ON ${object} FROM PUBLIC, ${role}`;
  return [handOver, reset, ...grantsOn(object, grants, place)];
}

function defaultsFor(entry: Access["defaults"][number], place: AccessPlace): string[] {
  const role = place.names.quoted(entry.owner);
  const kind = DEFAULT_KINDS[entry.kind] ?? "";
  const scope = entry.schema ? `IN SCHEMA ${entry.schema}` : "";
  return [`REVOKE ALL ON ${kind} FROM PUBLIC, ${role}`, ...grantsOn(kind, entry.grants, place)].map(
    (change) => `ALTER DEFAULT PRIVILEGES FOR ROLE ${role} ${scope} ${change}`,
  );
}

/** No one else gets into the copy, whoever may connect to the target. */
function withoutConnect(object: Owned): Owned {
  if (object.kind !== "DATABASE") return object;
  const grants = (object.grants ?? []).map((grant) => ({
    ...grant,
    privileges: grant.privileges.filter((name) => name !== "CONNECT"),
  }));
  return { ...object, grants: grants.filter(({ privileges }) => privileges.length > 0) };
}

/** Needs a superuser's session in the copy. */
export async function copyAccess(
  admin: Session,
  access: Access,
  place: AccessPlace,
): Promise<void> {
  // No statement changes an extension's owner.
  const extensions = access.extensions.map(
    ({ name, owner }) =>
      `UPDATE pg_catalog.pg_extension SET extowner = ${quoteValue(place.names.quoted(owner))}::regrole WHERE extname = ${quoteValue(name)}`,
  );
  await runWhatApplies(admin, [
    ...access.objects.flatMap((object) => statementsFor(withoutConnect(object), place)),
    ...access.columns.flatMap(({ table, column, grants }) =>
      grantsOn(table, grants, place, column),
    ),
    ...access.defaults.flatMap((entry) => defaultsFor(entry, place)),
    ...extensions,
  ]);
}
