import { formatCount, plural } from "../../../lib/format";
import { serverTotal } from "../../../lib/pools";
import { exhibit, type Facts, type Suspect, sumOf } from "./facts";

const NEARLY_FULL = 0.9;

/** The connections that the server can still give to applications. */
export function spareConnections({ server }: Facts): number | undefined {
  if (!server?.max) return undefined;
  const spare = server.max - server.details.reserved - serverTotal(server);
  const narrower = (server.details.limits ?? []).map(({ used, max }) => max - used);
  return Math.max(0, Math.min(spare, ...narrower));
}

/**
 * How many connections the server can give the applications: its limit, less what is reserved or
 * used by others.
 */
export function roomFor({ server, instances, behindPooler }: Facts): number | undefined {
  if (!server?.max || behindPooler) return undefined;
  const others = Math.max(
    0,
    serverTotal(server) - sumOf(instances, ({ busy, idle }) => busy + idle),
  );
  return Math.max(0, server.max - server.details.reserved - others);
}

/** A server that turns the studio away for lack of room is up, and is not called unreachable. */
export function outage({ serverError }: Facts): Suspect | undefined {
  if (!serverError) return undefined;
  const { code, message, why, fix } = serverError;
  const common = { severity: "fail" as const, summary: `${message} ${why}`, evidence: [], fix };
  if (code !== "too_many_clients")
    return {
      ...common,
      kind: "unreachable",
      title: "The database cannot be reached",
      exhibits: [],
    };
  if (!why.includes("max_client_conn"))
    return { ...common, kind: "server-full", title: "The server is full", exhibits: [] };
  return {
    ...common,
    kind: "pooler-clients-full",
    title: "The pooler turns clients away",
    fix: "Raise the pooler's max_client_conn, or close the clients that are not needed.",
    exhibits: [],
  };
}

export function serverFull({ server, poolers, behindPooler }: Facts): Suspect | undefined {
  if (!server?.max) return undefined;
  const usable = server.max - server.details.reserved;
  if (serverTotal(server) < usable * NEARLY_FULL) return undefined;
  const other =
    poolers && !behindPooler ? "put a pooler in front of the server" : "raise the server's limit";
  return {
    kind: "server-full",
    severity: "fail",
    title: "The server is nearly full",
    summary: `${serverTotal(server)} connections are open, of the ${usable} that the server gives to applications.`,
    evidence: server.details.groups
      .slice(0, 3)
      .map(
        (group) =>
          `${group.application || group.user} holds ${serverTotal(group)} to ${group.database}, ${group.idle} of them idle.`,
      ),
    fix: `Shrink the largest pools, or ${other}.`,
    exhibits: [],
  };
}

/** A pool is often sized to fill its role's limit, so this is a fault only once logins fail. */
export function loginLimitReached({ server }: Facts): Suspect | undefined {
  const limit = server?.details.limits?.find(({ used, max }) => used >= max);
  if (!limit) return undefined;
  return {
    kind: "server-full",
    severity: "fail",
    title: "A connection limit is reached",
    summary: `The server allows ${limit.of} ${plural(limit.max, "connection")}, and has ${limit.used} open. It refuses any more.`,
    evidence: [],
    fix: `Shrink the pools to fit, or raise the connection limit of ${limit.of}.`,
    exhibits: [],
  };
}

export function replicationBroken({ replicationFaults }: Facts): Suspect | undefined {
  const [first, ...others] = replicationFaults;
  if (!first) return undefined;
  return {
    kind: "replication",
    severity: "fail",
    title: "Replication is broken",
    summary: `${first.object}: ${first.message}`,
    evidence: others.map(({ object, message }) => `${object}: ${message}`),
    fix: "Check that both servers are up and can reach each other, and read the replica's log. Do not fail over to it meanwhile.",
    exhibits: exhibit("Where to look", first.fix, false),
  };
}

export function overCommitted(facts: Facts): Suspect | undefined {
  const { server, instances } = facts;
  const room = roomFor(facts);
  const wanted = sumOf(instances, ({ max }) => max);
  if (!server?.max || room === undefined || wanted <= room) return undefined;
  const sizes = new Set(instances.map(({ max }) => max));
  const fits = Math.floor(room / instances.length);
  const count = plural(instances.length, "instance");
  return {
    kind: "over-committed",
    severity: "warn",
    title: "The pools can outgrow the server",
    summary: `${sizes.size === 1 ? `${count} × a pool of ${[...sizes][0]}` : `The pools of ${count}`} may open ${formatCount(wanted)} connections, and the server has room for ${room}.`,
    evidence: [
      `Its limit is ${server.max}, of which ${server.details.reserved} are reserved and ${server.max - server.details.reserved - room} are used by others.`,
    ],
    fix: fits
      ? `A pool of ${fits} an instance fits. Go lower if a deploy runs old and new instances side by side.`
      : `Not even one connection an instance fits. ${facts.poolers ? "Put a pooler in front of the server" : "Raise the server's limit"}.`,
    exhibits: [],
  };
}
