import { checkServerIdentity, type TLSSocket } from "node:tls";
import type { ToolConnection } from "../../../../contracts/migration-target";
import { StudioError } from "../../../base/errors";
import { type Endpoint, passwordFor } from "./endpoint";
import { reachedBy } from "./endpoint-client";
import type { Session } from "./session";
import type { Tls } from "./tls";

function cannotHandOn(parameter: string): StudioError {
  return new StudioError({
    code: "unsupported",
    message: `The migration tool cannot honour the URL's ${parameter}.`,
    why: "It connects by itself, through node-postgres, and would go on without it.",
    fix: `Set DIRECT_URL, or directUrl in studio.config.ts, to a URL with sslmode=verify-full and without ${parameter}.`,
  });
}

function refuseLostSettings({ files, passphrase, crl, minVersion }: Tls): void {
  if (files.sslidentity) throw cannotHandOn("sslidentity");
  if (passphrase) throw cannotHandOn("sslpassword");
  if (crl) throw cannotHandOn("sslcrl");
  if (minVersion === "TLSv1.3") throw cannotHandOn("ssl_min_protocol_version");
}

/**
 * The rules for the login guard against an impostor. The tool has none, so it must verify the
 * server instead.
 */
function sslModeFor({ host, login, transports: [tls] }: Endpoint, session: Session): string {
  if (login.channelBinding !== "require" && !login.methods) return tls ? tls.mode : "disable";
  const socket = session.driver.connection.stream as TLSSocket;
  if (tls && socket.authorized && !checkServerIdentity(host, socket.getPeerCertificate()))
    return "verify-full";
  if (tls && tls.mode === "verify-ca") return tls.mode;
  throw cannotHandOn(login.methods ? "require_auth" : "channel_binding");
}

function tlsParametersOf({ files, mode, isDirect }: Tls): Record<string, string> {
  const { sslcert, sslkey } = files;
  const sslrootcert = mode === "require" ? undefined : (files.sslrootcert ?? files.prismaAuthority);
  return {
    ...(sslrootcert && { sslrootcert }),
    ...(sslcert && sslkey && { sslcert, sslkey }),
    ...(isDirect && { sslnegotiation: "direct" }),
  };
}

/**
 * The server that a live session has reached, and its transport, as a tool built on node-postgres
 * understands them.
 */
export function toolConnectionFor(
  session: Session,
  applicationName: string,
  lockTimeoutMs?: number,
): ToolConnection {
  const endpoint = reachedBy(session.driver);
  const { port, user, database, transports } = endpoint;
  const [tls] = transports;
  if (tls) refuseLostSettings(tls);
  const sslmode = sslModeFor(endpoint, session);
  const query = new URLSearchParams({
    sslmode,
    uselibpqcompat: "true",
    application_name: applicationName,
    ...(tls && tlsParametersOf(tls)),
  });
  // TLS needs the name, for the certificate and for proxies that route by it. The tool cannot be
  // given both.
  if (tls && endpoint.hasOwnAddress && sslmode === "verify-full") throw cannotHandOn("hostaddr");
  const host = (tls && !endpoint.hasOwnAddress ? undefined : endpoint.address) ?? endpoint.host;
  const authority = host.includes(":") ? `[${host}]` : encodeURIComponent(host);
  const options = [endpoint.options, lockTimeoutMs && `-c lock_timeout=${lockTimeoutMs}`]
    .filter(Boolean)
    .join(" ");
  return {
    url: `postgresql://${encodeURIComponent(user)}@${authority}:${port}/${encodeURI(database)}?${query}`,
    env: {
      PGPASSWORD: passwordFor(endpoint) ?? "",
      PGOPTIONS: options,
      ...endpoint.tunnel?.childEnvironment(),
    },
  };
}
