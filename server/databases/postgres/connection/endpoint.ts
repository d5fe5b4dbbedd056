import { userInfo } from "node:os";
import type { PasswordFunction, PoolConfig } from "../../../../contracts/define-config";
import type { DatabaseSettings } from "../../../../contracts/engine";
import type { ErrorBody } from "../../../../contracts/errors";
import type { Env } from "../../../../contracts/settings";
import { socketThroughTunnelError, type Tunnel } from "../../shared/ssh/tunnel";
import { HostChoice } from "./host-choice";
import { type Reading, readKeywords } from "./keywords";
import { type LoginRules, loginRulesIn } from "./login-guard";
import { SETTING_VARIABLES } from "./parameters";
import { passwordFileFor, passwordIn } from "./password-file";
import { type Server, SOCKET_FOLDERS, serversIn, socketPathOf } from "./servers";
import { invalidUrl, type Keywords, parseUrl } from "./url";

/**
 * Where and how to connect: a URL with its service, the PG* variables and libpq's defaults filled
 * in.
 */
export interface Endpoint extends Server {
  /** The URL's hosts after the first. */
  fallbacks: Server[];
  /** Which of the hosts is in use. Copies of an endpoint share it. */
  choice: HostChoice;
  /** The address comes from `hostaddr`, so the host's name may lead elsewhere. */
  hasOwnAddress: boolean;
  /** libpq's `target_session_attrs`. */
  wanted: string;
  user: string;
  password: string | undefined;
  /** Read at each login, so that a password that expires can be replaced. */
  passwordFile: string | undefined;
  /** Asked at each login. */
  askPassword?: PasswordFunction | undefined;
  /** Its hosts are those that an SSH server sees. */
  tunnel?: Tunnel | undefined;
  login: LoginRules;
  database: string;
  options: string | undefined;
  /** Server settings from PGTZ and its like. */
  settings: Record<string, string>;
  applicationName: string;
  /** Undefined turns TCP keepalives off. */
  keepAliveMs: number | undefined;
  /** Prisma's `schema` parameter. */
  schema: string | undefined;
  /** Prisma's `pgbouncer=true`: the server is a transaction pooler. */
  pooled: boolean;
  pool: PoolConfig;
  /** What in the URL, or around it, has no effect. */
  warnings: ErrorBody[];
  /** The files that the URL names for TLS, by keyword, for handing on to another program. */
  certificateFiles: Record<string, string>;
}

const KEEP_ALIVE_MS = 10_000;

/**
 * Zero means "no limit" to Prisma and libpq. The studio keeps every wait bounded, so it reads as
 * unset.
 */
function positiveNumber(keywords: Keywords, name: string, factor = 1): number | undefined {
  return Number(keywords.get(name)) * factor || undefined;
}

function keepAliveMsIn(keywords: Keywords): number | undefined {
  if (Number(keywords.get("keepalives")) === 0) return undefined;
  return positiveNumber(keywords, "keepalives_idle", 1000) ?? KEEP_ALIVE_MS;
}

function settingsIn(env: Env): Record<string, string> {
  const entries = Object.entries(SETTING_VARIABLES).flatMap(([variable, setting]) => {
    const value = env[variable];
    return value && value.toLowerCase() !== "default" ? [[setting, value]] : [];
  });
  return Object.fromEntries(entries);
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
  const reading: Reading = { root, env, warnings: [] };
  const keywords = readKeywords(url, reading);
  const [first, ...fallbacks] = serversIn(keywords, reading);
  const user = keywords.get("user") ?? systemUser();
  return {
    ...first,
    fallbacks,
    choice: new HostChoice(keywords.get("load_balance_hosts") === "random"),
    hasOwnAddress: keywords.has("hostaddr") && keywords.has("host"),
    wanted: keywords.get("target_session_attrs") ?? "any",
    user,
    password: keywords.get("password"),
    passwordFile: passwordFileFor(keywords, reading),
    login: loginRulesIn(keywords),
    database: keywords.get("dbname") ?? user,
    options: keywords.get("options"),
    settings: settingsIn(env),
    applicationName:
      keywords.get("application_name") ??
      keywords.get("fallback_application_name") ??
      "sluice-studio",
    keepAliveMs: keepAliveMsIn(keywords),
    schema: keywords.get("schema"),
    pooled: keywords.get("pgbouncer") === "true",
    pool: {
      max: positiveNumber(keywords, "connection_limit"),
      acquireTimeoutMs: positiveNumber(keywords, "pool_timeout", 1000),
      connectTimeoutMs: positiveNumber(keywords, "connect_timeout", 1000),
      statementTimeoutMs: positiveNumber(keywords, "statement_timeout"),
    },
    warnings: reading.warnings,
    certificateFiles: Object.fromEntries(
      Object.entries(first.transports.find((tls) => tls !== false)?.files ?? {}).filter(
        ([, file]) => file,
      ),
    ),
  };
}

/** One of a database's URLs, with its tunnel and its password function. */
export function resolveEndpointOf(
  { root, env = process.env, password }: DatabaseSettings,
  url: string,
  tunnel: Tunnel | undefined,
): Endpoint {
  const endpoint = resolveEndpoint(url, root, env);
  if (tunnel && [endpoint, ...endpoint.fallbacks].some(socketPathOf))
    throw socketThroughTunnelError();
  if (!password || parseUrl(url).keywords.has("password")) return { ...endpoint, tunnel };
  return {
    ...endpoint,
    tunnel,
    askPassword: password,
    password: undefined,
    passwordFile: undefined,
  };
}

/** The password for the endpoint's first host. */
export function passwordFor({
  password,
  passwordFile,
  host,
  port,
  database,
  user,
}: Endpoint): string | undefined {
  if (password || !passwordFile) return password;
  const name = SOCKET_FOLDERS.includes(host) ? "localhost" : host;
  return passwordIn(passwordFile, [name, String(port), database, user]);
}

/** Every host and port of the URL. */
export function serverAddress(endpoint: Endpoint): string {
  return [endpoint, ...endpoint.fallbacks]
    .map(({ host, port }) => `${host.includes(":") ? `[${host}]` : host}:${port}`)
    .join(",");
}

/**
 * For the state and the shadow database. The PG* variables describe the project's database, so
 * these get only the variables that say where the user's files are.
 */
export function resolveSideEndpoint(url: string, root: string, env: Env): Endpoint {
  if (!/^postgres(ql)?:\/\//i.test(url.trim()))
    throw invalidUrl("It does not start with postgresql://.");
  const { HOME, APPDATA, PGSERVICEFILE, PGSYSCONFDIR, PGPASSFILE } = env;
  return resolveEndpoint(url, root, { HOME, APPDATA, PGSERVICEFILE, PGSYSCONFDIR, PGPASSFILE });
}
