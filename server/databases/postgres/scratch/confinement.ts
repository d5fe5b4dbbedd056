// Uploaded SQL is a stranger's. It runs only on the studio's own scratch server, where no role that
// it can become may use files, programs or other servers. PostgreSQL enforces that, not a parser.
import type { Endpoint } from "../connection/endpoint";
import type { Session } from "../connection/session";
import { quoteName } from "../sql";
import { type Host, standInsOf } from "./host";
import { allowLogin } from "./roles";
import { runWhatApplies } from "./statements";

/** Before this version, CREATEROLE lets a role grant itself pg_execute_server_program. */
const SAFE_CREATEROLE = 16;
const HARMLESS_ROLES = "pg_(read|write)_all_data|pg_read_all_stats|pg_maintain";

interface StandIn {
  name: string;
  isSuperuser: boolean;
  createsRoles: boolean;
  /** The predefined roles that it must lose. */
  powers: string[];
}

function readStandIns(host: Host): Promise<StandIn[]> {
  return host.admin.select<StandIn>(`
    SELECT rolname AS name, rolsuper AS "isSuperuser", rolcreaterole AS "createsRoles",
      ARRAY(SELECT pg_get_userbyid(roleid) FROM pg_auth_members WHERE member = r.oid AND roleid < 16384
        AND pg_get_userbyid(roleid) !~ '^(${HARMLESS_ROLES})$') AS powers
    FROM pg_roles r WHERE ${standInsOf(host)}`);
}

function demotionOf({ name, isSuperuser, createsRoles, powers }: StandIn, host: Host): string[] {
  const role = quoteName(name);
  const mayCreateRoles = host.version >= SAFE_CREATEROLE && (isSuperuser || createsRoles);
  const attributes = `${mayCreateRoles ? "" : "NO"}CREATEROLE ${isSuperuser ? "BYPASSRLS" : ""}`;
  return [
    `ALTER ROLE ${role} NOSUPERUSER NOREPLICATION NOCREATEDB ${attributes}`,
    ...powers.map((power) => `REVOKE ${quoteName(power)} FROM ${role} CASCADE`),
  ];
}

/** In exchange, a former superuser may act as every owner, and read and write every row. */
function amendsFor({ name }: StandIn, all: StandIn[], host: Host): string[] {
  const role = quoteName(name);
  const others = all.filter((other) => other.name !== name).map((other) => quoteName(other.name));
  const admin = host.version >= SAFE_CREATEROLE ? "WITH ADMIN OPTION" : "";
  return [
    `GRANT pg_read_all_data, pg_write_all_data TO ${role}`,
    `GRANT CREATE, TEMPORARY ON DATABASE ${host.name} TO ${role}`,
    `ALTER ROLE ${role} SET createrole_self_grant = 'set, inherit'`,
    ...others.map((other) => `GRANT ${other} TO ${role} ${admin}`),
  ];
}

/** Such a function would lend the scratch server's own superuser to whoever calls it. */
const DISOWN_DEFINERS = `
  UPDATE pg_catalog.pg_proc SET prosecdef = false
  WHERE prosecdef AND oid >= 16384 AND proowner IN (SELECT oid FROM pg_catalog.pg_roles WHERE rolsuper)`;

/**
 * Call it before the plan's session logs in, since a session remembers that it began as a
 * superuser's. `admin` is a superuser's session in the scratch database. It gives the roles that
 * can now do less than on the target.
 */
export async function confine(host: Host, admin: Session): Promise<string[]> {
  const roles = await readStandIns(host);
  // Unlike the amends, none of these may fail.
  await host.admin.run(roles.flatMap((role) => demotionOf(role, host)).join(";"));
  await admin.run(DISOWN_DEFINERS);
  const superusers = roles.filter(({ isSuperuser }) => isSuperuser);
  await runWhatApplies(
    host.admin,
    superusers.flatMap((role) => amendsFor(role, roles, host)),
  );
  const isWeakened = ({ isSuperuser, createsRoles, powers }: StandIn): boolean =>
    isSuperuser || powers.length > 0 || (createsRoles && host.version < SAFE_CREATEROLE);
  return roles.filter(isWeakened).map(({ name }) => name);
}

/** Creates a role, and gives the way to log in to the scratch database as it. */
export async function createLogin(host: Host, purpose: string, options: string): Promise<Endpoint> {
  const user = `${host.name}_${purpose}`;
  await host.admin.run(`CREATE ROLE ${user} ${options}`);
  return { ...host.endpoint, database: host.name, user, password: await allowLogin(host, user) };
}

/**
 * Whoever looks at what a plan left may run the plan's functions, through a cast, an operator or a
 * name on the search path. So that is no superuser either.
 */
export async function createObserver(host: Host): Promise<Endpoint> {
  const endpoint = await createLogin(host, "observer", "BYPASSRLS IN ROLE pg_read_all_data");
  await host.admin.run(`
    GRANT TEMPORARY ON DATABASE ${host.name} TO ${endpoint.user};
    ALTER ROLE ${endpoint.user} SET session_replication_role = replica`);
  return endpoint;
}
