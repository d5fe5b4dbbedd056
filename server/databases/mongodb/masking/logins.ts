// MongoDB grants whole collections. So the login may read no collection with masked fields, and
// gets a view of each without them.

import type { MongoClient } from "mongodb";
import type { LoginRules, Mask, MaskedTable, NewLogin } from "../../../../contracts/masking";
import { isInside } from "../../../../lib/masked-paths";
import { findTable, isRestricted, labelOf, loginNameFor, maskedViewOf } from "../../shared/masking";
import { collectionOf, type MongoConnection, type ReadOptions } from "../connection/connection";
import { hasCode } from "../connection/errors";

const WRITES = ["insert", "update", "remove"];

/** They return no document, on whatever they are granted. */
const HARMLESS = ["listCollections", "listDatabases", "listIndexes", "dbStats", "killCursors"];

/** They reach only the documents of the collection that they are granted on. */
const ON_OWN_DOCUMENTS = [
  ...["find", ...WRITES, "changeStream", "collStats", "indexStats", "dbHash", "planCacheRead"],
  ...["createIndex", "dropIndex", "listSearchIndexes"],
];

interface Privilege {
  resource: { db?: string; collection?: string };
  actions: string[];
}

function isUnmasked({ db, collection }: Privilege["resource"], mask: Mask): boolean {
  if (!db || collection === undefined || ["admin", "config", "local"].includes(db)) return false;
  const table = findTable(mask, { schema: db, table: collection });
  if (table) return !isRestricted(table);
  // A view never reads another database.
  return !mask.tables.some((one) => one.schema === db && isRestricted(one));
}

function leakOf({ resource, actions }: Privilege, mask: Mask): string[] {
  const allowed = isUnmasked(resource, mask) ? [...HARMLESS, ...ON_OWN_DOCUMENTS] : HARMLESS;
  const others = actions.filter((action) => !allowed.includes(action));
  if (others.length === 0) return [];
  const place =
    resource.db === undefined
      ? "the server"
      : `${resource.db || "*"}.${resource.collection || "*"}`;
  return [`may ${others.includes("find") ? "find" : others.slice(0, 3).join(", ")} in ${place}`];
}

async function findLeaks(client: MongoClient, mask: Mask, options: ReadOptions): Promise<string[]> {
  const { authInfo } = await client
    .db("admin")
    .command({ connectionStatus: 1, showPrivileges: true });
  const privileges: Privilege[] | undefined = authInfo?.authenticatedUserPrivileges;
  if (!authInfo?.authenticatedUsers?.length) return ["has no user, so no privilege limits it"];
  if (!privileges) return ["has privileges that the server does not list"];
  const leaks = [...new Set(privileges.flatMap((privilege) => leakOf(privilege, mask)))];
  // A server that was started without --auth lists privileges, and enforces none.
  for (const table of leaks.length ? [] : mask.tables.filter(isRestricted)) {
    const isRefused = await collectionOf(client, table)
      .findOne({ _id: null as never }, options)
      .then(
        () => false,
        (error: unknown) => hasCode(error, "unauthorized") || Promise.reject(error),
      );
    if (!isRefused) leaks.push(`can read ${labelOf(table)}`);
  }
  return leaks;
}

const command = (database: string, fields: object): string =>
  `db.getSiblingDB(${JSON.stringify(database)}).runCommand(${JSON.stringify(fields, null, 2)});`;

/** Undefined where $unset would leave something: it cannot name an array's item. */
function viewCommand({ schema, table, masked }: MaskedTable, mask: Mask): string | undefined {
  const name = maskedViewOf({ schema, table }).table;
  const existing = findTable(mask, { schema, table: name });
  if ((existing && !existing.reads) || masked.some((path) => /\.\d+(\.|$)/.test(path)))
    return undefined;
  const outermost = masked.filter(
    (path) => !masked.some((one) => one !== path && isInside(path, one)),
  );
  return command(schema, {
    [existing ? "collMod" : "create"]: name,
    viewOn: table,
    pipeline: [{ $unset: outermost }],
  });
}

async function loginScript(
  client: MongoClient,
  home: string,
  mask: Mask,
  { password, writes }: NewLogin,
): Promise<{ user: string; text: string }> {
  const user = loginNameFor(home, writes);
  const views: string[] = [];
  const privileges: Privilege[] = [];
  for (const table of mask.tables.filter(({ whyHidden }) => !whyHidden)) {
    const isWhole = table.masked.length === 0;
    const view = isWhole ? undefined : viewCommand(table, mask);
    if (view) views.push(view);
    else if (!isWhole) continue;
    privileges.push({
      resource: { db: table.schema, collection: isWhole ? table.table : maskedViewOf(table).table },
      actions: ["find", "listIndexes", ...(writes && isWhole && !table.reads ? WRITES : [])],
    });
  }
  // A role can reach other databases only from admin.
  const place = privileges.every(({ resource }) => resource.db === home) ? home : "admin";
  const exists = await client
    .db(place)
    .command({ rolesInfo: user })
    .then(({ roles }) => roles.length > 0)
    .catch((error: unknown) => (hasCode(error, "unauthorized") ? false : Promise.reject(error)));
  const lines = [
    ...views,
    command(place, { [exists ? "updateRole" : "createRole"]: user, privileges, roles: [] }),
    ...(exists ? [] : [command(place, { createUser: user, pwd: password, roles: [user] })]),
    `// The user's authSource is ${JSON.stringify(place)}.`,
  ];
  return { user, text: lines.join("\n") };
}

export function loginRules(connection: MongoConnection): LoginRules {
  return {
    findLeaks: (mask, signal) =>
      connection.read((client, options) => findLeaks(client, mask, options), signal),
    script: (mask, login, signal) =>
      connection.read(
        (client) => loginScript(client, connection.url.database ?? "admin", mask, login),
        signal,
      ),
  };
}
