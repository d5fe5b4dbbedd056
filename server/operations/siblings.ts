// The other databases on a database's server, which local mode can open with the same login.

import { z } from "zod";
import type { Activity } from "../../contracts/activity";
import type { Database, DatabaseSettings } from "../../contracts/engine";
import type { StatePart } from "../../contracts/state";
import type { SiblingList } from "../../contracts/studio";
import { StudioError } from "../base/errors";
import { siblingName } from "../config/sibling-names";
import { contact } from "../databases/shared/activity";
import { withTemporaryDatabase } from "../runtime/registry";
import { addDatabase, type Studio } from "../runtime/studio";
import { assertLocal, infoOf } from "./databases";
import { databaseInput, defineOperation } from "./operation";

/** By name, the address that it was given to. Tabs and audit rows outlast a removal. */
const GIVEN_NAMES: StatePart<Map<string, string>> = {
  name: "names of siblings",
  create: () => new Map(),
};

/** The studio's databases of this engine that their servers call by this name. */
function namesakesOf({ databases }: Studio, { engine }: Database, name: string): Database[] {
  return databases
    .all()
    .filter((other) => other.engine === engine && other.server.databaseName === name);
}

function findOpened(studio: Studio, beside: Database, name: string): Database | undefined {
  const namesakes = namesakesOf(studio, beside, name);
  return namesakes.find(({ server }) => server.address === beside.server.address);
}

async function assertListed(beside: Database, name: string, signal?: AbortSignal): Promise<void> {
  if ((await beside.server.listDatabases(signal)).includes(name)) return;
  throw new StudioError({
    code: "not_found",
    message: `${beside.server.address} has no database "${name}" that this login can open.`,
    why: "It was dropped or renamed, or the login has no right to connect to it.",
    fix: "Choose one from the list, or connect to it with another login.",
  });
}

async function settingsBeside(beside: Database, name: string): Promise<DatabaseSettings> {
  const {
    root,
    env,
    ssh,
    password,
    warnings,
    pool,
    readOnly,
    protected: isProtected,
  } = beside.settings;
  return {
    ...(await beside.server.urlsFor(name)),
    name,
    root,
    env,
    ssh,
    password,
    warnings,
    pool,
    readOnly,
    protected: isProtected,
    // The project's migrations were written for the databases that it names.
    migrations: "none",
    origin: "sibling",
  };
}

/**
 * One server can have two addresses, such as localhost and 127.0.0.1. A guarded database must not
 * lose its guards by being opened through the other, so a namesake that cannot be told apart from
 * it lends it its own. The epoch names a running server, if that gives its figures.
 */
async function withGuardsOfNamesakes(
  settings: DatabaseSettings,
  own: Awaited<ReturnType<Activity["readServer"]>>,
  namesakes: Database[],
): Promise<DatabaseSettings> {
  const guarded = { ...settings };
  for (const namesake of namesakes) {
    const other = namesake.settings;
    if (!other.readOnly && !other.protected) continue;
    const reading = await contact(namesake).catch(() => undefined);
    const isKnown = reading !== undefined && reading.max !== null && own.max !== null;
    if (isKnown && reading.details.epoch !== own.details.epoch) continue;
    guarded.readOnly ||= other.readOnly;
    guarded.protected ||= other.protected;
  }
  return guarded;
}

function addSibling(studio: Studio, settings: DatabaseSettings, address: string): Database {
  const given = studio.state.get(GIVEN_NAMES);
  const isTaken = (name: string): boolean =>
    studio.databases.find(name) !== undefined || (given.get(name) ?? address) !== address;
  const name = siblingName(settings.name, address, isTaken);
  given.set(name, address);
  return addDatabase(studio, { ...settings, name });
}

export const listSiblings = defineOperation({
  permission: "configure",
  input: databaseInput,
  async run({ database }, { studio, getDatabase, signal }): Promise<SiblingList> {
    assertLocal(studio);
    const beside = getDatabase(database);
    const opened = new Set(
      studio.databases
        .all()
        .filter(({ server }) => server.address === beside.server.address)
        .map(({ server }) => server.databaseName),
    );
    const names = await beside.server.listDatabases(signal);
    return { server: beside.server.address, databases: names.filter((name) => !opened.has(name)) };
  },
  audit: null,
});

/** Adds it until it is removed or the studio stops. One that the studio has is given as it is. */
export const openSibling = defineOperation({
  permission: "configure",
  input: databaseInput.extend({ name: z.string().min(1).max(256) }),
  async run({ database, name }, context) {
    const { studio, getDatabase, signal } = context;
    assertLocal(studio);
    const beside = getDatabase(database);
    const opened = findOpened(studio, beside, name);
    if (opened) return infoOf(opened, context);

    await assertListed(beside, name, signal);
    const inherited = await settingsBeside(beside, name);
    const { address, reading } = await withTemporaryDatabase(inherited, async (sibling) => ({
      address: sibling.address,
      reading: await contact(sibling),
    }));
    const namesakes = namesakesOf(studio, beside, name);
    const settings = await withGuardsOfNamesakes(inherited, reading, namesakes);
    // A second click may have opened it meanwhile.
    const sibling = findOpened(studio, beside, name) ?? addSibling(studio, settings, address);
    return infoOf(sibling, context);
  },
  audit: null,
});
