import type { Mask, MaskedTable, NewLogin } from "../../../../contracts/masking";
import type { TableName } from "../../../../contracts/tables";
import { findTable, isRestricted, loginNameFor, shownColumns } from "../../shared/masking";
import { USER_SCHEMA } from "../catalog/queries";
import type { Session } from "../connection/session";
import { quoteName, quoteTable, quoteValue } from "../sql";
import { CASCADING, MASKED, maskedParameter } from "./cascades";
import { HAS_WRITE_RULE, IS_EXTENSION_VIEW, IS_STRONG_FUNCTION } from "./leaks";

const RELATIONS = `
  WITH RECURSIVE ${MASKED}, ${CASCADING}
  SELECT c.oid IN (SELECT oid FROM cascading WHERE attnum = 0) AS "deleteCascades",
    ARRAY(SELECT a.attname FROM cascading w JOIN pg_attribute a ON a.attrelid = w.oid AND a.attnum = w.attnum
      WHERE w.oid = c.oid) AS "cascadingKeys",
    n.nspname AS schema, c.relname AS table, ${HAS_WRITE_RULE} AS "hasRule", c.relrowsecurity AS "hasPolicies",
    NOT ${IS_EXTENSION_VIEW} AND (has_any_column_privilege('public', c.oid, 'SELECT, REFERENCES, UPDATE')
      OR has_table_privilege('public', c.oid, 'DELETE, TRIGGER')) AS "isPublic"
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND ${USER_SCHEMA}`;

const PUBLIC_RIGHTS = `
  SELECT format('REVOKE EXECUTE ON ROUTINE %s FROM PUBLIC;', p.oid::regprocedure) AS sql FROM pg_proc p
  WHERE ${IS_STRONG_FUNCTION} AND has_function_privilege('public', p.oid, 'EXECUTE')
  UNION ALL SELECT format('REVOKE CREATE ON SCHEMA %I FROM PUBLIC;', n.nspname) FROM pg_namespace n
  WHERE ${USER_SCHEMA} AND has_schema_privilege('public', n.oid, 'CREATE')
  UNION ALL SELECT format('REVOKE CREATE ON DATABASE %I FROM PUBLIC;', current_database())
  WHERE has_database_privilege('public', current_database(), 'CREATE')
  UNION ALL SELECT format('REVOKE USAGE ON FOREIGN SERVER %I FROM PUBLIC;', srvname) FROM pg_foreign_server
  WHERE has_server_privilege('public', oid, 'USAGE')`;

interface RelationRecord extends TableName {
  hasRule: boolean;
  hasPolicies: boolean;
  isPublic: boolean;
  deleteCascades: boolean;
  cascadingKeys: string[];
}

type Described = MaskedTable & RelationRecord;

/** The grants on all tables would give it too much. */
function isException(table: Described): boolean {
  const { hasRule, deleteCascades, cascadingKeys } = table;
  return isRestricted(table) || hasRule || deleteCascades || cascadingKeys.length > 0;
}

function rightsOn(table: Described, writes: boolean): string[] {
  const on = (privilege: string, names: string[]): string[] => {
    if (names.length === table.columns.length) return [privilege];
    return names.length ? [`${privilege} (${names.map(quoteName).join(", ")})`] : [];
  };
  const shown = shownColumns(table);
  if (!writes || table.hasRule) return on("SELECT", shown);
  return [
    ...on("SELECT", shown),
    ...on("INSERT", shown),
    ...on(
      "UPDATE",
      shown.filter((name) => !table.cascadingKeys.includes(name)),
    ),
    ...(table.deleteCascades ? [] : ["DELETE"]),
  ];
}

function tableGrants(table: Described, role: string, writes: boolean): string[] {
  const target = `ON ${quoteTable(table)}`;
  const revoke = `REVOKE ALL ${target} FROM ${role};`;
  if (table.whyHidden) return [revoke];
  return [revoke, `GRANT ${rightsOn(table, writes).join(", ")} ${target} TO ${role};`];
}

/** It can be run again after a migration. Tables that are added later stay closed until then. */
export async function loginScript(
  session: Session,
  mask: Mask,
  { password, writes }: NewLogin,
): Promise<{ user: string; text: string }> {
  // So that functions are named with their schemas.
  await session.run("SET LOCAL search_path = pg_catalog, pg_temp");
  const database = (await session.value("SELECT current_database()")) ?? "";
  const user = loginNameFor(database, writes);
  const role = quoteName(user);
  const exists = await session.value("SELECT 1 FROM pg_roles WHERE rolname = $1", [user]);
  const relations = await session.select<RelationRecord>(RELATIONS, [maskedParameter(mask)]);
  const schemas = [...new Set(mask.tables.map(({ schema }) => quoteName(schema)))].join(", ");
  const exceptions = relations
    .flatMap((relation) => {
      const table = findTable(mask, relation);
      return table ? [{ ...relation, ...table }] : [];
    })
    .filter(isException);
  const fromEveryone = [
    ...exceptions
      .filter(({ isPublic }) => isPublic)
      .map((table) => `REVOKE ALL ON ${quoteTable(table)} FROM PUBLIC;`),
    ...(await session.select<{ sql: string }>(PUBLIC_RIGHTS)).map(({ sql }) => sql),
  ];
  const onSchemas = [
    `GRANT USAGE ON SCHEMA ${schemas} TO ${role};`,
    `GRANT ${writes ? "SELECT, INSERT, UPDATE, DELETE" : "SELECT"} ON ALL TABLES IN SCHEMA ${schemas} TO ${role};`,
    ...(writes ? [`GRANT USAGE ON ALL SEQUENCES IN SCHEMA ${schemas} TO ${role};`] : []),
  ];
  const lines = [
    "BEGIN;",
    ...(exists ? [] : [`CREATE ROLE ${role} LOGIN PASSWORD ${quoteValue(password)};`]),
    `GRANT CONNECT ON DATABASE ${quoteName(database)} TO ${role};`,
    ...(schemas ? onSchemas : []),
    ...exceptions.flatMap((table) => tableGrants(table, role, writes)),
    ...(fromEveryone.length
      ? [
          "-- Every role has these rights now. First grant them to the roles that need them.",
          ...fromEveryone,
        ]
      : []),
    ...(relations.some(({ hasPolicies }) => hasPolicies)
      ? [
          "-- Some tables have row-level security. This role sees only the rows that a policy gives it.",
        ]
      : []),
    "COMMIT;",
  ];
  return { user, text: lines.join("\n") };
}
