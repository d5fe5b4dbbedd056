import { randomBytes } from "node:crypto";
import type { EdgeProtocol } from "../../../contracts/edge";
import type { Env } from "../../../contracts/settings";
import { StudioError } from "../../base/errors";
import { reportPools } from "../../proxy/report-pools";
import { Targets, whyNotServed } from "../../proxy/targets";
import type { Studio } from "../../runtime/studio";
import { type RunningProxy, startProxyServer } from "./proxy-server";

const DEFAULT_PORT = 4444;

export interface ServedDatabase {
  name: string;
  protocol: EdgeProtocol;
  readOnly: boolean;
  /** What the application gives its driver. It holds the token. */
  connectionString: string;
}

export interface ServedProxy extends RunningProxy {
  databases: ServedDatabase[];
  refused: { name: string; why: string }[];
}

function connectionStringOf(protocol: EdgeProtocol, name: string, token: string, address: string) {
  const password = encodeURIComponent(token);
  return protocol === "neon"
    ? `postgres://studio:${password}@${address}/${name}`
    : `http://${name}:${password}@${address}`;
}

export async function serveProxy(
  { databases, project }: Studio,
  port: number | undefined,
  env: Env,
): Promise<ServedProxy> {
  const all = databases.all();
  const refused = all.flatMap((database) => {
    const why = whyNotServed(database);
    return why ? [{ name: database.settings.name, why: `It ${why}.` }] : [];
  });
  if (all.length === 0)
    throw new StudioError({
      code: "invalid_config",
      message: "No database is configured.",
      why: "The proxy serves the PostgreSQL and MySQL databases of the config.",
      fix: "Pass --db URL, or set DATABASE_URL in .env.",
    });
  if (refused.length === all.length)
    throw new StudioError({
      code: "forbidden",
      message: "The proxy has no database to serve.",
      why: refused.map(({ name, why }) => `${name}: ${why}`).join("\n"),
      fix: "Give it a PostgreSQL or MySQL database that is not protected.",
    });
  const token = env.STUDIO_TOKEN || randomBytes(24).toString("base64url");
  const targets = await Targets.open(all, token, project.proxy);
  const server = await startProxyServer(targets, port ?? DEFAULT_PORT, project.proxy);
  const { address } = server;
  const stopReporting = reportPools(targets.served, address, env);
  return {
    address,
    refused,
    databases: targets.served.map(({ protocol, database: { settings } }) => ({
      name: settings.name,
      protocol,
      readOnly: settings.readOnly,
      connectionString: connectionStringOf(protocol, settings.name, token, address),
    })),
    async stop(graceMs) {
      stopReporting();
      await server.stop(graceMs);
      await targets.close();
    },
  };
}
