import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import type { PoolConfig } from "../../../config/define-config";
import type { Env } from "../../../config/env-files";
import { certificateFilesIn, type Transport, transportsFor } from "./tls";
import { invalidUrl, type Keywords, parseUrl } from "./url";

/** Where and how to connect: a URL with the PG* variables and libpq's defaults filled in. */
export interface Endpoint {
  host: string;
  port: number;
  user: string;
  password: string | undefined;
  database: string;
  options: string | undefined;
  applicationName: string;
  transports: Transport[];
  /** The files that the URL names for TLS, by keyword, for handing on to another program. */
  certificateFiles: Record<string, string>;
  /** Prisma's `schema` parameter. */
  schema: string | undefined;
  /** Prisma's `pgbouncer=true`: the server is a transaction pooler. */
  pooled: boolean;
  pool: PoolConfig;
}

const KEYWORD_VARIABLES = {
  host: "PGHOST",
  hostaddr: "PGHOSTADDR",
  port: "PGPORT",
  user: "PGUSER",
  password: "PGPASSWORD",
  dbname: "PGDATABASE",
  options: "PGOPTIONS",
  application_name: "PGAPPNAME",
  connect_timeout: "PGCONNECT_TIMEOUT",
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
};

const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];

/** Zero means "no limit" to Prisma and libpq. The studio keeps every wait bounded, so it reads as unset. */
function positiveNumber(keywords: Keywords, name: string, factor: number, max: number): number | undefined {
  const text = keywords.get(name);
  if (text === undefined) return undefined;
  if (!/^\d+$/.test(text) || Number(text) > max) throw invalidUrl(`Its ${name} is not a whole number up to ${max}.`);
  return Number(text) * factor || undefined;
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return "postgres";
  }
}

export function resolveEndpoint(url: string, root: string, env: Env): Endpoint {
  const keywords = parseUrl(url);
  for (const [keyword, variable] of Object.entries(KEYWORD_VARIABLES)) {
    const value = env[variable];
    if (value && !keywords.has(keyword)) keywords.set(keyword, value);
  }
  const port = positiveNumber(keywords, "port", 1, 65_535) ?? 5432;
  const host =
    keywords.get("host") ??
    keywords.get("hostaddr") ??
    SOCKET_FOLDERS.find((folder) => existsSync(`${folder}/.s.PGSQL.${port}`)) ??
    "localhost";
  keywords.set("host", host);
  const user = keywords.get("user") ?? systemUser();
  return {
    host,
    port,
    user,
    password: keywords.get("password"),
    database: keywords.get("dbname") ?? user,
    options: keywords.get("options"),
    applicationName: keywords.get("application_name") ?? "sluice-studio",
    transports: transportsFor(keywords, root),
    certificateFiles: certificateFilesIn(keywords, root),
    schema: keywords.get("schema"),
    pooled: keywords.get("pgbouncer") === "true",
    pool: {
      max: positiveNumber(keywords, "connection_limit", 1, 10_000),
      acquireTimeoutMs: positiveNumber(keywords, "pool_timeout", 1000, 86_400),
      connectTimeoutMs: positiveNumber(keywords, "connect_timeout", 1000, 86_400),
    },
  };
}

export function serverAddress({ host, port }: Endpoint): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}
