import type { ToolConnection } from "../../../../contracts/migration-target";
import type { Endpoint } from "../connection/endpoint";
import type { Session } from "../connection/session";

/**
 * The endpoint as a tool built on node-postgres understands it, over the transport that a live
 * session has settled on.
 */
export function toolConnectionFor(
  endpoint: Endpoint,
  session: Session,
  applicationName: string,
  lockTimeoutMs?: number,
): ToolConnection {
  const { host, port, user, database, password, transports, certificateFiles } = endpoint;
  const tls = session.driver.ssl ? transports.find(Boolean) : false;
  const sslmode = !tls
    ? "disable"
    : !tls.rejectUnauthorized
      ? "require"
      : tls.checkServerIdentity
        ? "verify-ca"
        : "verify-full";
  const query = new URLSearchParams({
    sslmode,
    uselibpqcompat: "true",
    application_name: applicationName,
    ...(tls ? certificateFiles : {}),
  });
  const authority = host.includes(":") ? `[${host}]` : encodeURIComponent(host);
  const options = [endpoint.options, lockTimeoutMs && `-c lock_timeout=${lockTimeoutMs}`]
    .filter(Boolean)
    .join(" ");
  return {
    url: `postgresql://${encodeURIComponent(user)}@${authority}:${port}/${encodeURI(database)}?${query}`,
    env: { PGPASSWORD: password ?? "", PGOPTIONS: options },
  };
}
