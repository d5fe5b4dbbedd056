import { createHash } from "node:crypto";
import { LIMITS } from "../../../../instrument/report";
import type { Attributes, Point, Resource } from "./points";

/** Where a pool's metrics say that it connects. */
export interface Address {
  host?: string | undefined;
  port?: string | undefined;
  database?: string | undefined;
}

/** What one report says of one pool. */
export interface OtelPool {
  application: string;
  /** The process, and the pool's name. */
  instance: string;
  name: string;
  address: Address;
  /** The studio's name for its database, if the application gives it. */
  studioDatabase: string | undefined;
  points: Point[];
}

/** Other clients, such as Redis's, time their operations under the same name. */
const OUR_SYSTEMS = /^(postgres|mysql|mariadb|mongo|sqlite|cockroach|other_sql)/;
/** As the instrumentations of pg and of mysql name a pool. */
const URL_LIKE_NAME = /^(?:.*\/\/)?(?:.*@)?([^\s/@]+?)(?::(\w+))?\/([^\s/?]+)/;
const LISTED_PART = /\b(host|port|database): '?([^',]+)/g;

/** Matching statements to pools takes the product of their numbers. */
const MAX_POOLS_WITH_STATEMENTS = 200;

const short = (text: string): string => text.slice(0, LIMITS.nameLength).toWellFormed();

const poolNameOf = ({ attributes }: Point): string =>
  attributes.db_client_connection_pool_name ??
  attributes.db_client_connections_pool_name ??
  attributes.pool_name ??
  "";

/** Some libraries name a pool by its whole connection string. */
const withoutPassword = (name: string): string =>
  name.replace(/(:\/\/[^:/@]*):.*@/, "$1@").replace(/\b(password|pwd)\s*=[^;&]*/gi, "$1=***");

function isOurs({ attributes }: Point): boolean {
  const system = attributes.db_system_name ?? attributes.db_system;
  return system === undefined || OUR_SYSTEMS.test(system);
}

function addressIn(attributes: Attributes): Address {
  return {
    host: attributes.server_address,
    port: attributes.server_port,
    // PostgreSQL's may end in a schema.
    database: (attributes.db_namespace ?? attributes.db_name)?.split("|")[0],
  };
}

function addressInName(name: string): Address {
  const listed = [...name.matchAll(LISTED_PART)].map(([, part, value]) => [part, value]);
  if (listed.length > 0) return Object.fromEntries(listed);
  const [, host, port, database] = (URL_LIKE_NAME.exec(name) ?? []).map((part) =>
    part?.startsWith("unknown_") ? undefined : part,
  );
  return { host, port, database };
}

function processName(attributes: Attributes): string {
  const { service_instance_id, faas_instance, k8s_pod_name, host_name, process_pid } = attributes;
  const id = service_instance_id ?? faas_instance;
  if (id) return id;
  const host = k8s_pod_name ?? host_name ?? attributes.container_id?.slice(0, 12);
  if (host) return process_pid ? `${host}:${process_pid}` : host;
  const all = JSON.stringify(Object.entries(attributes).sort());
  return `unnamed-${createHash("sha256").update(all).digest("hex").slice(0, 6)}`;
}

function mayBeSame(a: Address, b: Address): boolean {
  const parts = ["host", "port", "database"] as const;
  return parts.every((part) => !a[part] || !b[part] || a[part] === b[part]);
}

/** Statements are timed without a pool's name. Each counts for a pool only if no other could have run it. */
function addStatements(pools: OtelPool[], statements: Point[]): void {
  for (const point of statements) {
    const address = addressIn(point.attributes);
    const [owner, ...others] = pools.filter((pool) => mayBeSame(pool.address, address));
    if (others.length === 0) owner?.points.push(point);
  }
  for (const pool of pools.filter(({ address }) => !address.database)) {
    const told = pool.points.map(({ attributes }) => addressIn(attributes));
    const [first, ...others] = told.filter(({ database }) => database);
    if (first && others.every((other) => mayBeSame(first, other))) pool.address = first;
  }
}

/** `instance` names the process instead of its attributes. */
export function poolsOf({ attributes, points }: Resource, instance?: string): OtelPool[] {
  const pools = new Map<string, OtelPool>();
  const ours = points.filter(isOurs);
  const isStatement = (point: Point): boolean => point.figure === "operation" && !poolNameOf(point);
  const process = short(instance ?? processName(attributes));
  for (const point of ours.filter((one) => !isStatement(one))) {
    const name = short(withoutPassword(poolNameOf(point)));
    const told = { ...attributes, ...point.attributes };
    const address = addressIn(told);
    const pool = pools.get(name) ?? {
      application: short(attributes.service_name || "app"),
      instance: `${process} ${name}`.trim(),
      name,
      address: address.database ? address : addressInName(name),
      studioDatabase: told.studio_database,
      points: [],
    };
    pools.set(name, pool);
    pool.points.push(point);
  }
  if (pools.size > MAX_POOLS_WITH_STATEMENTS) return [...pools.values()];
  addStatements([...pools.values()], ours.filter(isStatement));
  return [...pools.values()];
}
