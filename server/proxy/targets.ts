// The databases that the proxy serves. A client names one, and never says where it is.
import type { EdgeEndpoint, EdgeLimits, EdgeProtocol } from "../../contracts/edge";
import type { Database } from "../../contracts/engine";
import { isSameSecret } from "../access/launch-token";
import { StudioError } from "../base/errors";

export interface Target {
  database: Database;
  protocol: EdgeProtocol;
  endpoint: EdgeEndpoint;
}

export interface Credentials {
  database: string;
  /** As it was sent. PlanetScale's driver leaves a URL's escapes in it. */
  password: string;
}

const DRIVERS = { neon: "Neon's driver", planetscale: "PlanetScale's driver" };

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Completes "It …". Undefined for one that is served. */
export function whyNotServed({ settings, edge, engine }: Database): string | undefined {
  if (settings.protected) return "is protected, and the proxy cannot ask before each write";
  return edge ? undefined : `is on ${engine}, which has no edge protocol here`;
}

export class Targets {
  private constructor(
    readonly served: Target[],
    private readonly all: Database[],
    private readonly token: string,
  ) {}

  static async open(all: Database[], token: string, limits: EdgeLimits): Promise<Targets> {
    const served: Target[] = [];
    for (const database of all) {
      const { edge } = database;
      if (!edge || whyNotServed(database)) continue;
      served.push({ database, protocol: edge.protocol, endpoint: await edge.open(limits) });
    }
    return new Targets(served, all, token);
  }

  /** Without the token, nothing is said about any database. */
  find(protocol: EdgeProtocol, { database: given, password }: Credentials): Target {
    if (![password, decoded(password)].some((one) => isSameSecret(one, this.token)))
      throw new StudioError({
        code: "unauthorized",
        message: "The proxy needs its token as the password.",
        why: "The request carried none, or one from an earlier start.",
        fix: "Use the lines that it printed. Set STUDIO_TOKEN to keep one token across starts.",
      });
    const name = decoded(given);
    const ofProtocol = this.served.filter((one) => one.protocol === protocol);
    const target = ofProtocol.find(({ database }) => database.settings.name === name);
    if (target) return target;
    const known = this.all.find(({ settings }) => settings.name === name);
    const why = known && (whyNotServed(known) ?? `cannot be reached with ${DRIVERS[protocol]}`);
    const names = ofProtocol.map(({ database }) => database.settings.name).join(", ");
    throw new StudioError({
      code: known ? "forbidden" : "not_found",
      message: `The proxy does not serve "${name}".`,
      why: `It ${why ?? "is not the studio's name for a configured database"}.`,
      fix: names ? `Use one of: ${names}.` : "Add a database to the config.",
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.served.map(({ endpoint }) => endpoint.close()));
  }
}
