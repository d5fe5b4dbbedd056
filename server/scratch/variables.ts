// The variables by which a project's code finds its database, and how they are led elsewhere.

import type { DialectName } from "../../contracts/dialects";
import type { Env } from "../../contracts/settings";

/** How the project's real databases could be reached. It holds no secret. */
export interface RealDatabases {
  /** The variables that hold a URL of the throwaway database's kind. */
  names: string[];
  /** Those that hold a part of one, as DB_HOST does. */
  partNames: string[];
  ports: number[];
  hosts: string[];
}

export const URL_PATTERNS: Record<DialectName, RegExp> = {
  postgresql: /^(prisma\+)?postgres(ql)?:\/\//i,
  mysql: /^(mysql2?|mariadb):\/\//i,
  mongodb: /^mongodb(\+srv)?:\/\//i,
  sqlite: /^sqlite3?:|^libsql:|^file:.*\.(db|sqlite)3?\b/i,
};

const LIBPQ_NAMES = [
  "PGHOST",
  "PGHOSTADDR",
  "PGPORT",
  "PGUSER",
  "PGPASSWORD",
  "PGDATABASE",
  "PGSSLMODE",
];
const USUAL_PORTS = [5432, 3306, 27017];
const SERVER = /:\/\/(?:.*@)?([^/?]*)/;
const PORT_VARIABLE = /(^|_)(DB|DATABASE|PG|POSTGRES|MYSQL|MONGO)\w*PORT$/;

const PART =
  /^(?:DB|DATABASE|POSTGRES|MYSQL|MARIADB|SQLITE)_(HOST|PORT|USER|USERNAME|PASS|PASSWORD|NAME|DB|DATABASE|FILE|FILENAME|PATH)$/;

export function realDatabases(dialect: DialectName, env: Env, urls: string[]): RealDatabases {
  const entries = Object.entries(env).map(([name, value = ""]) => ({ name, value }));
  const isUrl = (text: string): boolean =>
    Object.values(URL_PATTERNS).some((one) => one.test(text));
  const servers = [...urls, ...entries.map(({ value }) => value).filter(isUrl)].flatMap(
    (url) => SERVER.exec(url)?.[1]?.split(",") ?? [],
  );
  const ports = [
    ...servers.map((server) => /:(\d+)$/.exec(server)?.[1]),
    ...entries.filter(({ name }) => PORT_VARIABLE.test(name)).map(({ value }) => value),
  ];
  const names = entries
    .filter(({ value }) => URL_PATTERNS[dialect].test(value) || urls[0] === value)
    .map(({ name }) => name)
    // A tool empties its shadow database, so that must never be the test's.
    .filter((name) => !/^STUDIO_|SHADOW/.test(name));
  return {
    names: [
      ...new Set(["DATABASE_URL", ...(dialect === "mongodb" ? ["MONGODB_URI"] : []), ...names]),
    ],
    partNames: Object.keys(env).filter((name) => PART.test(name)),
    ports: [...USUAL_PORTS, ...ports.map(Number).filter(Boolean)],
    hosts: servers.map((server) => server.replace(/:\d+$/, "")),
  };
}

/** By the last word of a variable's name. */
function partsOf(url: string): Record<string, string | undefined> {
  if (url.startsWith("file:")) {
    const path = url.slice("file:".length);
    return { FILE: path, FILENAME: path, PATH: path, DATABASE: path };
  }
  const { hostname, port, username, password, pathname } = new URL(url);
  const name = pathname.slice(1);
  return {
    ...{ HOST: hostname, HOSTADDR: hostname, PORT: port, SSLMODE: "disable" },
    ...{ USER: username, USERNAME: username, PASS: password, PASSWORD: password },
    ...{ NAME: name, DB: name, DATABASE: name },
  };
}

export function variablesFor(
  url: string,
  { names, partNames }: RealDatabases,
): Record<string, string> {
  const parts = partsOf(url);
  const libpqNames = URL_PATTERNS.postgresql.test(url) ? LIBPQ_NAMES : [];
  const given = [...libpqNames, ...partNames].flatMap((name) => {
    const value = parts[name.replace(/^PG|^.*_/, "")];
    return value === undefined ? [] : [[name, value]];
  });
  return Object.fromEntries([...given, ...names.map((name) => [name, url])]);
}

/** The project's own URL may be a throwaway one already, under `scratch run`. */
export function closedPortsFor(url: string, { ports }: RealDatabases): number[] {
  const own = Number(/:(\d+)$/.exec(SERVER.exec(url)?.[1] ?? "")?.[1]);
  return ports.filter((port) => port !== own);
}
