import type { ToolConnection } from "../../../../contracts/migration-target";
import { sslOption } from "../connection/dial";
import { type Endpoint, passwordFor, serverAddress } from "../connection/endpoint";
import type { Session } from "../connection/session";

/** How another program connects as this session did. No tool's driver can merely prefer TLS. */
export async function toolConnectionFor(
  session: Session,
  endpoint: Endpoint,
): Promise<ToolConnection> {
  const { user, database, socket, tls, tunnel, allowsCleartext } = endpoint;
  const password = await passwordFor(endpoint);
  const { rows } = await session.run("SHOW SESSION STATUS LIKE 'Ssl_cipher'");
  const isEncrypted = Boolean(rows[0]?.[1]);
  const address = serverAddress({ ...endpoint, socket: undefined });
  return {
    url: `mysql://${encodeURIComponent(user)}@${address}/${encodeURIComponent(database ?? "")}`,
    env: { ...(password !== undefined && { MYSQL_PWD: password }), ...tunnel?.childEnvironment() },
    driverOptions: {
      ...(isEncrypted && { ssl: sslOption(tls) }),
      ...(allowsCleartext && { enableCleartextPlugin: true }),
      ...(socket && { socketPath: socket }),
    },
  };
}
