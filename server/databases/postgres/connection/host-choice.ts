import { lookup } from "node:dns/promises";
import { log } from "../../../base/log";
import { type Server, socketPathOf } from "./servers";

export interface Candidate {
  server: Server;
  /** The `target_session_attrs` that it must meet. */
  wanted: string;
}

const keyOf = ({ host, address, port }: Server): string =>
  `${host}:${port}${address ? ` (${address})` : ""}`;

/**
 * A name may stand for several servers. One that does not resolve is kept, and fails when it is
 * tried.
 */
async function eachAddressOf(server: Server): Promise<Server[]> {
  if (server.address || socketPathOf(server)) return [server];
  const found = await lookup(server.host, { all: true }).catch(() => []);
  return found.length > 1 ? found.map(({ address }) => ({ ...server, address })) : [server];
}

/**
 * libpq chooses a host for each connection. The studio's connections work together: one watches
 * another's locks, or stops its query. So while any is open, new ones try its host first, and the
 * rest only if that fails.
 */
export class HostChoice {
  private chosen: string | undefined;
  private open = 0;
  /** Drawn once, so that connections that start together agree. */
  private readonly lots = new Map<string, number>();

  constructor(private readonly isRandom = false) {}

  private lotOf(server: Server): number {
    const lot = this.lots.get(keyOf(server)) ?? Math.random();
    this.lots.set(keyOf(server), lot);
    return lot;
  }

  /** What to try, in order. Names behind a tunnel are not for this machine to look up. */
  async candidates(hosts: Server[], wanted: string, mayLookUp = true): Promise<Candidate[]> {
    const tellsAddressesApart = mayLookUp && (this.isRandom || wanted !== "any");
    const servers = tellsAddressesApart
      ? (await Promise.all(hosts.map(eachAddressOf))).flat()
      : [...hosts];
    if (this.isRandom) servers.sort((a, b) => this.lotOf(a) - this.lotOf(b));
    const passes = wanted === "prefer-standby" ? ["standby", "any"] : [wanted];
    const inUse = this.open > 0 ? servers.find((server) => this.isChosen(server)) : undefined;
    const others = servers.filter((server) => server !== inUse);
    return [
      ...(inUse ? [{ server: inUse, wanted: passes.at(-1) ?? wanted }] : []),
      ...passes.flatMap((pass) => others.map((server) => ({ server, wanted: pass }))),
    ];
  }

  isChosen(server: Server): boolean {
    return keyOf(server) === this.chosen;
  }

  /** Notes a new connection. Gives the function to call when it has ended. */
  enter(server: Server): () => void {
    if (this.chosen && !this.isChosen(server))
      log.warn(`Connections move from ${this.chosen} to ${keyOf(server)}.`);
    this.chosen = keyOf(server);
    this.open++;
    return () => void this.open--;
  }
}
