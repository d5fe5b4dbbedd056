// What a shadow server must not or cannot rehearse. Each reason completes "it was not used, since".
import type { ParsedStatement } from "../migrations/parse-script";
import type { PostgresSchema } from "../schema/read-schema";
import { kindOf } from "./replay";
import { rolesNamedIn } from "./role-names";
import type { TargetProfile } from "./target-profile";

const CHANGES_SERVER = /^(CreateRole|AlterRole|DropRole|GrantRole|DropOwned|ReassignOwned)Stmt$/;
const SHARED_OBJECT = /"OBJECT_(ROLE|DATABASE|TABLESPACE|PARAMETER_ACL|SUBSCRIPTION)"/;
const SHARED_CATALOG =
  /\b(update|into|delete\s+from)\s+(\w+\.)?"?pg_(authid|auth_members|database|db_role_setting|tablespace|sh\w+)\b/i;

/** In code, whose statements are only text until it runs. A GRANT without ON is of a role. */
const CODE_CHANGES_SERVER =
  /\b((create|alter|drop)\s+(role|user|group|database|tablespace|subscription)|alter\s+system|(reassign|drop)\s+owned|on\s+(role|database|tablespace|parameter))\b|\b(grant|revoke)\s((?!\bon\b)[^;])*\b(to|from)\b/i;
const CODE_NAMES_ROLES =
  /\b(grant|revoke|owner\s+to|authorization|set\s+(local\s+)?role|(create|alter)\s+policy\s[^;]*\bto)\b/i;
const LOOKS_UP_ROLES =
  /\b(pg_roles|pg_user|pg_authid|pg_has_role|(to_)?regrole|has_\w+_privilege)\b|set_config\s*\(\s*'(role|session_authorization)'|create\s+schema\s+(if\s+not\s+exists\s+)?authorization/i;

const SERVER_WIDE = "the plan may change roles or something else that the whole server shares";

function holdsCode({ node }: ParsedStatement): boolean {
  return /^(Do|CreateFunction|Select|Call)Stmt$/.test(kindOf(node));
}

export function changesServer(statement: ParsedStatement): boolean {
  const { node, sql } = statement;
  if (CHANGES_SERVER.test(kindOf(node)) || SHARED_CATALOG.test(sql)) return true;
  if (holdsCode(statement)) return CODE_CHANGES_SERVER.test(sql);
  return SHARED_OBJECT.test(JSON.stringify(node));
}

function needsRealNames(statement: ParsedStatement): boolean {
  const { sql } = statement;
  return LOOKS_UP_ROLES.test(sql) || (holdsCode(statement) && CODE_NAMES_ROLES.test(sql));
}

export function reasonToSpareShadow(
  statements: ParsedStatement[],
  { facts }: PostgresSchema,
): string | undefined {
  if (statements.some(changesServer)) return SERVER_WIDE;
  const routine = facts.find(({ id, payload }) => {
    const body = String(payload.def).replace(/--.*/g, "");
    const isRoutine = id.kind === "function" || id.kind === "procedure";
    return isRoutine && (CODE_CHANGES_SERVER.test(body) || SHARED_CATALOG.test(body));
  });
  if (routine && "name" in routine.id)
    return `the target's function ${routine.id.name} may change roles or something else that the whole server shares`;
  if (statements.some(needsRealNames))
    return "the plan's code refers to roles by name, and the studio's roles have other names there";
  return undefined;
}

/** Whether the role may do all that the owner of a new database may do in it. */
const OWNS_EVERYTHING = `
  SELECT has_database_privilege($1::name, current_database(), 'CREATE')
    AND NOT EXISTS (SELECT FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema)' AND NOT has_schema_privilege($1::name, oid, 'CREATE'))
    AND NOT EXISTS (SELECT FROM pg_shdepend d WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
      AND deptype = 'o' AND NOT pg_has_role($1::name, refobjid, 'USAGE'))
    AND NOT EXISTS (SELECT FROM pg_class o WHERE oid >= 16384 AND relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND relpersistence <> 't'
      AND (relforcerowsecurity OR NOT pg_has_role($1::name, relowner, 'USAGE'))
      AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = o.tableoid AND objid = o.oid AND deptype = 'e'))`;

/** Without a superuser there are no stand-ins for roles, and the shadow's own role runs the plan. */
export async function reasonToNeedRoles(
  statements: ParsedStatement[],
  profile: TargetProfile,
): Promise<string | undefined> {
  const role = profile.settings.get("role") ?? profile.role;
  const isEnough =
    statements.every(({ node }) => rolesNamedIn(node).length === 0) &&
    (await profile.read((target) => target.value(OWNS_EVERYTHING, [role]))) === "t";
  return isEnough
    ? undefined
    : "its role is not a superuser, and so cannot stand in for the target's roles";
}
