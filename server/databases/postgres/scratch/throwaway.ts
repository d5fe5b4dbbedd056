import pg from "pg";
import type { Throwaway, ThrowawayOptions, ThrowawayServer } from "../../../../contracts/throwaway";
import { StudioError } from "../../../base/errors";
import { bundledMajorVersion } from "../../../embedded/binaries";
import { type EmbeddedOptions, EmbeddedServer } from "../../../embedded/embedded-server";
import { installationsOf } from "../../../embedded/installations";
import { onPlatform } from "../platforms/given";

const SETTINGS = {
  autovacuum: "off",
  max_connections: "400",
  max_locks_per_transaction: "256",
  wal_level: "minimal",
  max_wal_senders: "0",
  max_wal_size: "128MB",
  shared_preload_libraries: "",
};

const STOCK_BYTES = 512 * 1024 * 1024;

/** CREATE DATABASE leaves out what ALTER DATABASE … SET gave its template. */
const COPY_SETTINGS = `
  INSERT INTO pg_db_role_setting
  SELECT copy.oid, setrole, setconfig FROM pg_db_role_setting, pg_database template, pg_database copy
  WHERE setdatabase = template.oid AND template.datname = $1 AND copy.datname = $2`;

const PLATFORM_ROLES = `
  CREATE ROLE anon; CREATE ROLE authenticated; CREATE ROLE service_role BYPASSRLS;
  CREATE ROLE authenticator; CREATE ROLE dashboard_user; CREATE ROLE supabase_admin;
  CREATE ROLE supabase_auth_admin; CREATE ROLE supabase_storage_admin;
  CREATE ROLE supabase_functions_admin; CREATE ROLE supabase_realtime_admin;
  ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT ALL ON TABLES TO anon, authenticated, service_role;
  ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT ALL ON SEQUENCES TO anon, authenticated, service_role;`;

/** A test of a policy sets the claims as the platform's API does. */
const PLATFORM_CLAIMS = `
  GRANT USAGE ON SCHEMA auth, extensions, storage TO anon, authenticated, service_role;
  CREATE OR REPLACE FUNCTION auth.jwt() RETURNS jsonb STABLE LANGUAGE sql
    AS $$SELECT nullif(current_setting('request.jwt.claims', true), '')::jsonb$$;
  CREATE OR REPLACE FUNCTION auth.uid() RETURNS uuid STABLE LANGUAGE sql AS $$SELECT (auth.jwt() ->> 'sub')::uuid$$;
  CREATE OR REPLACE FUNCTION auth.role() RETURNS text STABLE LANGUAGE sql AS $$SELECT auth.jwt() ->> 'role'$$;
  CREATE OR REPLACE FUNCTION auth.email() RETURNS text STABLE LANGUAGE sql AS $$SELECT auth.jwt() ->> 'email'$$;
  DO $$BEGIN EXECUTE format('ALTER DATABASE %I SET search_path = "$user", public, extensions', current_database()); END$$;`;

function programsOf(major: number): Partial<EmbeddedOptions> {
  const [found] = installationsOf(major);
  if (found?.source === "cached") return { platformPackage: found.folder };
  if (found) return { binaries: found.folder };
  throw new StudioError({
    code: "scratch_failed",
    message: `This machine has no PostgreSQL ${major}.`,
    why: "It is neither installed nor cached.",
    fix: `Install it, or run "studio scratch install ${major}".`,
  });
}

async function start({ packageRoot, major: wanted }: ThrowawayOptions): Promise<ThrowawayServer> {
  const bundled = bundledMajorVersion(packageRoot);
  const major = wanted ?? bundled;
  // An installed server is taken when its version is asked for, since it has its extensions.
  const isBundled = major === bundled && !(wanted && installationsOf(major).length > 0);
  const server = await EmbeddedServer.start({
    packageRoot,
    settings: SETTINGS,
    ...(isBundled ? {} : programsOf(major)),
  });
  const admin = new pg.Pool({ connectionString: server.url("postgres"), idleTimeoutMillis: 0 });
  admin.on("error", () => undefined);
  const strategy = major >= 15 ? "STRATEGY FILE_COPY" : "";
  const disconnect = (name: string): Promise<unknown> =>
    admin.query("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = $1", [
      name,
    ]);
  return {
    urlOf: (name) => server.url(name),
    isRunning: () => server.isRunning(),
    async create(name) {
      await admin.query(`CREATE DATABASE ${name} TEMPLATE template0 ${strategy}`);
    },
    async seal(name) {
      // A template cannot be copied while anyone is connected to it.
      await admin.query(`ALTER DATABASE ${name} ALLOW_CONNECTIONS false`);
      await disconnect(name);
      const { rows } = await admin.query("SELECT pg_database_size($1) AS bytes", [name]);
      return Math.floor(STOCK_BYTES / Number(rows[0].bytes));
    },
    async copy(template, name) {
      await admin.query(`CREATE DATABASE ${name} TEMPLATE ${template} ${strategy}`);
      await admin.query(COPY_SETTINGS, [template, name]);
    },
    async drop(name) {
      await admin.query(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
    },
    async stop() {
      await server.stop();
      await admin.end();
    },
  };
}

export const throwaway: Throwaway = {
  start,
  async imitate(platform, url, scripts) {
    const [standIn, ...files] = await onPlatform(platform, scripts, undefined);
    const client = new pg.Client(url);
    await client.connect();
    await client.query(PLATFORM_ROLES + standIn?.sql + PLATFORM_CLAIMS).finally(() => client.end());
    // The database has the search path already, and a SET could not precede every statement.
    const withoutPath = (sql = ""): string => sql.replace(/^SET search_path = [^;]*;/, "");
    return scripts.map((script, index) => ({ ...script, sql: withoutPath(files[index]?.sql) }));
  },
};
