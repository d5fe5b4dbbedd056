// What a copy of the target needs beyond its schema: who migrates, and with which settings.
import type { LedgerSpec } from "../../../../contracts/migration-target";
import { isStudioError } from "../../../base/errors";
import { ownTablesOf } from "../../sql/migrations/ledgers/choose";
import type { ConnectionPool } from "../connection/pool";
import type { Parameter, Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";
import { toolSearchPath } from "../migrations/execution";
import { ledgerTablesFor } from "../migrations/ledger-tables";

export interface Locale {
  encoding: string;
  collate: string;
  ctype: string;
  /** As pg_database has it: libc, ICU or built in. */
  provider: "c" | "i" | "b";
  /** For the providers other than libc. */
  name: string | null;
  rules: string | null;
}

export interface TargetProfile {
  version: number;
  database: string;
  /** The role that an apply logs in as. */
  role: string;
  /** The role that was connected, if it only reads and so is not the one that migrates. */
  reader: string | undefined;
  /** The names of all the server's roles. */
  roles: string[];
  /** As the migrating role's session starts with them. */
  settings: Map<string, string>;
  /** The schema that the migration tool creates and works in, quoted. */
  toolSchema: string | undefined;
  locale: Locale;
  /** The extensions that the server has, installed or not. */
  extensions: string[];
  /** Runs in a read-only transaction on the target, in which names print with their schemas. */
  read<T>(work: (session: Session) => Promise<T>): Promise<T>;
}

export interface TargetPools {
  main: ConnectionPool;
  /** Logs in as the migrating role. */
  direct: ConnectionPool;
}

/** The settings that decide what a statement means. Those for speed, logs and files stay behind. */
const COPIED_SETTINGS = `
  search_path TimeZone DateStyle IntervalStyle timezone_abbreviations standard_conforming_strings
  backslash_quote array_nulls transform_null_equals check_function_bodies row_security role
  session_replication_role default_text_search_config default_transaction_isolation
  default_transaction_read_only xmloption xmlbinary bytea_output extra_float_digits lc_monetary
  lc_numeric lc_time createrole_self_grant lo_compat_privileges`
  .trim()
  .split(/\s+/);

const READ_ONLY = "default_transaction_read_only";

interface Login {
  role: string;
  actsAs: string;
  settings: { name: string; value: string; initial: string; source: string }[];
}

const LOGIN = `
  SELECT session_user AS role, current_user AS "actsAs", (SELECT pg_catalog.json_agg(s) FROM (
    SELECT name, reset_val AS value, boot_val AS initial, source FROM pg_catalog.pg_settings WHERE name = ANY($1)) s) AS settings`;

/** The later ones win. */
const STORED_SETTINGS = `
  SELECT split_part(entry, '=', 1) AS name, substr(entry, strpos(entry, '=') + 1) AS value
  FROM pg_db_role_setting, unnest(setconfig) entry
  WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
    AND setrole IN (0, (SELECT oid FROM pg_roles WHERE rolname = $1))
  ORDER BY setrole <> 0, setdatabase <> 0`;

const SERVER = `
  SELECT current_setting('server_version_num')::int / 10000 AS version, datname AS database,
    ARRAY(SELECT rolname FROM pg_roles) AS roles, ARRAY(SELECT name FROM pg_available_extensions) AS extensions,
    json_build_object('encoding', pg_encoding_to_char(encoding), 'collate', datcollate, 'ctype', datctype,
      'provider', coalesce(j ->> 'datlocprovider', 'c'), 'name', coalesce(j ->> 'datlocale', j ->> 'daticulocale'),
      'rules', j ->> 'daticurules') AS locale
  FROM pg_database d, to_jsonb(d) j WHERE datname = current_database()`;

/**
 * A role that cannot write the ledger does not migrate, and the ledger's owner does. Before there is
 * a ledger, the database's owner takes the place of a role that is plainly meant to read.
 */
const OTHER_MIGRATOR = `
  SELECT pg_get_userbyid(CASE
    WHEN c.oid IS NOT NULL THEN CASE WHEN $4::bool OR NOT has_table_privilege($1::name, c.oid, 'INSERT') THEN c.relowner END
    WHEN $4::bool OR (pg_has_role($1::name, 'pg_read_all_data', 'USAGE') AND NOT has_database_privilege($1::name, d.oid, 'CREATE')
      AND NOT EXISTS (SELECT FROM pg_class WHERE pg_has_role($1::name, relowner, 'USAGE'))) THEN d.datdba END)
  FROM pg_database d LEFT JOIN (pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace)
    ON c.relname = $3 AND ($2::name IS NULL OR n.nspname = $2)
  WHERE d.datname = current_database()`;

/** Outside a transaction of ours, which would hide where the settings come from. */
async function loginOf(pool: ConnectionPool, signal: AbortSignal | undefined): Promise<Login> {
  const session = await pool.acquire(signal);
  try {
    session.timeoutMs = pool.limits.statementTimeoutMs;
    return (await session.select<Login>(LOGIN, [COPIED_SETTINGS]))[0] as Login;
  } finally {
    session.release();
  }
}

async function migratingLogin(
  { main, direct }: TargetPools,
  signal: AbortSignal | undefined,
): Promise<Login> {
  try {
    return await loginOf(direct, signal);
  } catch (error) {
    if (direct === main || isStudioError(error, "cancelled")) throw error;
    // A review works where only the pooler can be reached.
    const login = await loginOf(main, signal);
    const { user } = direct.endpoint;
    return user === main.endpoint.user ? login : { ...login, role: user, actsAs: user };
  }
}

/** Whether a setting comes with the login's role, and so says nothing of another role. */
function isPersonal({ name, source }: Login["settings"][number]): boolean {
  return source.endsWith("user") || (source === "client" && name === READ_ONLY);
}

async function settingsOf(
  session: Session,
  role: string,
  login: Login,
): Promise<Map<string, string>> {
  const settings = new Map(
    login.settings.map((one) => [one.name, isPersonal(one) ? one.initial : one.value]),
  );
  const stored = await session.select<{ name: string; value: string }>(STORED_SETTINGS, [role]);
  // A name with a dot is the application's own, or an extension's.
  for (const { name, value } of stored)
    if (COPIED_SETTINGS.includes(name) || name.includes(".")) settings.set(name, value);
  for (const one of login.settings)
    if (one.source === "client" && !isPersonal(one)) settings.set(one.name, one.value);
  if (role === login.role && login.actsAs !== role) settings.set("role", login.actsAs);
  return settings;
}

export async function readTargetProfile(
  pools: TargetPools,
  ledger: LedgerSpec,
  signal: AbortSignal | undefined,
): Promise<TargetProfile> {
  const read: TargetProfile["read"] = (work) =>
    readTransaction(pools.main, { signal }, async (session) => {
      await session.run("SET LOCAL search_path = pg_catalog");
      return work(session);
    });
  const login = await migratingLogin(pools, signal);
  const [table] = ownTablesOf(ledger, ledgerTablesFor(pools.main.endpoint));
  const onlyReads = login.settings.some(
    (one) => one.name === READ_ONLY && one.value === "on" && isPersonal(one),
  );
  return read(async (session) => {
    type Server = Pick<TargetProfile, "version" | "database" | "roles" | "extensions" | "locale">;
    const server = (await session.select<Server>(SERVER))[0] as Server;
    const parameters: Parameter[] = [
      login.actsAs,
      table?.schema ?? null,
      table?.table ?? null,
      String(onlyReads),
    ];
    const role = (await session.value(OTHER_MIGRATOR, parameters)) ?? login.role;
    const settings = await settingsOf(session, role, login);
    const toolSchema = toolSearchPath(ledger, pools.main.endpoint);
    if (toolSchema) settings.set("search_path", toolSchema);
    const reader = role === login.role ? undefined : login.role;
    return { ...server, role, reader, settings, toolSchema, read };
  });
}
