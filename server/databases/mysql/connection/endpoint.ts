import { isIPv6 } from "node:net";
import { resolve } from "node:path";
import type { PasswordFunction, PoolConfig } from "../../../../contracts/define-config";
import type { DatabaseSettings } from "../../../../contracts/engine";
import type { ErrorBody } from "../../../../contracts/errors";
import type { Env } from "../../../../contracts/settings";
import { isLoopback } from "../../../base/loopback";
import { freshPassword } from "../../shared/fresh-password";
import { parseServerUrl } from "../../shared/server-url";
import { socketThroughTunnelError, type Tunnel } from "../../shared/ssh/tunnel";
import { urlError } from "../../shared/url-parts";
import { type Parameters, poolOf, readParameters, switchOf } from "./parameters";
import { type Tls, tlsOf } from "./tls";

/** Where and how to connect. It holds secrets, so it never leaves the server. */
export interface Endpoint {
  host: string;
  port: number;
  /** If set, it is used in place of the host and port. */
  socket: string | undefined;
  user: string;
  password: string | undefined;
  /** Asked at each login. */
  askPassword?: PasswordFunction | undefined;
  /** Its host is one that an SSH server sees. */
  tunnel?: Tunnel | undefined;
  /** Null where the URL names none. */
  database: string | null;
  tls: Tls;
  /** The server may ask for the password as it is, as PAM, LDAP and IAM logins do. */
  allowsCleartext: boolean;
  /** Without TLS, the password may be encrypted with whichever key the other side offers. */
  allowsKeyRetrieval?: boolean;
  /** What the URL says of the pool. */
  pool: PoolConfig;
  warnings: ErrorBody[];
}

const DEFAULT_PORT = 3306;
const PASSWORD_TIMEOUT_MS = 10_000;

const URL_FIX =
  "Use the form mysql://user:password@host:3306/database. In the password, write % as %25, @ as %40, # as %23, / as %2F and ? as %3F.";

export function serverAddress({ host, port, socket }: Endpoint): string {
  return socket ?? `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

function portOf(text: string | undefined): number {
  if (text === undefined) return DEFAULT_PORT;
  const port = Number(text);
  if (/^\d+$/.test(text) && port >= 1 && port <= 65_535) return port;
  throw urlError("Its port is not a number from 1 to 65535.", URL_FIX);
}

/** Prisma's manual writes the path in brackets, and MySQL Shell puts it in place of the host. */
function socketOf(parameters: Parameters, host: string, root: string): string | undefined {
  const path = parameters.get("socket") ?? (host.startsWith("/") ? host : undefined);
  return path && resolve(root, path.replace(/^\((.*)\)$/, "$1"));
}

/** Throws when the URL cannot be used. It opens nothing. */
export function resolveEndpoint(url: string, root: string, env: Env): Endpoint {
  const { keywords, query } = parseServerUrl(url, URL_FIX);
  const { parameters, warnings } = readParameters(query);
  const host = keywords.get("host") ?? "localhost";
  if (host.includes(","))
    throw urlError("It names several hosts.", "Name one host, or a proxy in front of them.");
  const user = keywords.get("user") ?? parameters.get("user");
  if (!user) throw urlError("It names no user.", URL_FIX);
  const socket = socketOf(parameters, host, root);
  const tls = tlsOf(parameters, root, socket !== undefined);
  const allowsCleartext = switchOf(parameters, "enableCleartextPlugin");
  if (allowsCleartext && !socket && ["disabled", "preferred"].includes(tls.mode))
    throw urlError(
      "enableCleartextPlugin could send the password unencrypted.",
      "Add ssl-mode=VERIFY_IDENTITY, or at least ssl-mode=REQUIRED.",
    );
  return {
    host,
    port: portOf(keywords.get("port")),
    socket,
    user,
    password: keywords.get("password") ?? parameters.get("password") ?? env.MYSQL_PWD,
    database: keywords.get("dbname") ?? null,
    tls,
    allowsCleartext,
    // Nobody can stand between two programs of one machine.
    allowsKeyRetrieval: switchOf(parameters, "allowPublicKeyRetrieval", isLoopback(host)),
    pool: poolOf(parameters),
    warnings,
  };
}

/** One of a database's URLs, with its tunnel and its password function. */
export function resolveEndpointOf(
  { root, env = process.env, password }: DatabaseSettings,
  url: string,
  tunnel: Tunnel | undefined,
): Endpoint {
  const endpoint = resolveEndpoint(url, root, password ? {} : env);
  if (tunnel && endpoint.socket) throw socketThroughTunnelError();
  return { ...endpoint, tunnel, askPassword: endpoint.password ? undefined : password };
}

export async function passwordFor(
  endpoint: Endpoint,
  timeoutMs = PASSWORD_TIMEOUT_MS,
): Promise<string | undefined> {
  const { askPassword, password } = endpoint;
  return askPassword ? freshPassword(askPassword, endpoint, timeoutMs) : password;
}
