import type { ErrorBody } from "../../../../contracts/errors";
import type { Address, OtelPool } from "./pools";

/** One of the studio's databases. */
export interface Place {
  name: string;
  /** As host:port/database. */
  address: string;
  /** Opened from the switcher, which must not change where a pool without an address goes. */
  isSibling: boolean;
  /** Whether the pool is shown here already. */
  has(pool: OtelPool): boolean;
}

export interface Placing {
  /** The database's name. Absent if the pool is shown nowhere. */
  name?: string | undefined;
  warning?: ErrorBody;
}

const FIX =
  "Add studio.database=NAME to the application's OTEL_RESOURCE_ATTRIBUTES, with the studio's name for the database.";

function addressOf({ address }: Place): Address {
  const [, host, port, database] = /^(.*?)(?::(\d+))?\/([^/]*)$/.exec(address) ?? [];
  return { host, port, database };
}

const plainHost = (host = ""): string =>
  host.toLowerCase().replace(/^(127\.0\.0\.1|\[?::1\]?)$/, "localhost");

/** An application often knows a host by another name than the studio, so hosts only break a tie. */
function placesAt({ host, port, database }: Address, places: Place[]): Place[] {
  let found = places.filter((place) => database && addressOf(place).database === database);
  if (found.length > 1 && host)
    found = found.filter((place) => plainHost(addressOf(place).host) === plainHost(host));
  if (found.length > 1 && port) found = found.filter((place) => addressOf(place).port === port);
  return found;
}

/** The warning names no database: neither the sender nor every viewer may know which there are. */
function inDoubt({ application }: OtelPool, why: string, name?: string): Placing {
  const outcome = name === undefined ? "is not shown" : "may be shown under the wrong database";
  const message = `A pool of ${application} ${outcome}.`;
  return { name, warning: { code: "not_found", message, why, fix: FIX } };
}

function byName(pool: OtelPool, name: string, places: Place[]): Placing {
  if (places.some((place) => place.name === name)) return { name };
  return inDoubt(pool, "The studio has no database of the name that it gives.");
}

function byOwnAccount(pool: OtelPool, places: Place[]): string | undefined {
  const [found, ...others] = placesAt(pool.address, places);
  if (found && others.length === 0) return found.name;
  return places.find(({ name }) => name === pool.name)?.name;
}

/**
 * Decides which database each pool of one process belongs to. `named` is a name from the request's
 * header, and `usual` is where a report without a name goes.
 */
export function placePools(
  pools: OtelPool[],
  places: Place[],
  { named, usual }: { named: string | undefined; usual: string | undefined },
): [OtelPool, Placing][] {
  const accounts = pools.map((pool) => byOwnAccount(pool, places));
  const isOnlyOne = places.filter(({ isSibling }) => !isSibling).length === 1;
  const usualIsTaken = accounts.includes(usual);

  /** Behind a pooler, a database may go by another name. */
  function withOtherAddress(pool: OtelPool): Placing {
    const why = "The database that its metrics name matches none of the studio's, or several.";
    return inDoubt(pool, why, isOnlyOne && !usualIsTaken ? usual : undefined);
  }

  function withoutAddress(pool: OtelPool): Placing {
    if (isOnlyOne) return { name: usual };
    // A report of changes may leave out the statements that told its database before.
    const earlier = places.find((one) => one.name !== usual && one.has(pool));
    if (earlier) return { name: earlier.name };
    const why = "Its metrics do not say which database it connects to, and the studio has several.";
    return inDoubt(pool, why, usual);
  }

  function place(pool: OtelPool, account: string | undefined): Placing {
    const name = pool.studioDatabase ?? named;
    if (name !== undefined) return byName(pool, name, places);
    if (account) return { name: account };
    return pool.address.database ? withOtherAddress(pool) : withoutAddress(pool);
  }

  return pools.map((pool, index) => [pool, place(pool, accounts[index])]);
}
