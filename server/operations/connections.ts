// The databases that an admin adds in team mode. No answer and no audit entry holds their secrets.

import { z } from "zod";
import type {
  ConnectionDetails,
  ConnectionInfo,
  ConnectionStore,
  StoredConnection,
} from "../../contracts/connections";
import { canSee } from "../access/caller";
import { storedSettings } from "../access/connection-rules";
import { connectionProblems, syncConnections } from "../access/stored-connections";
import { StudioError } from "../base/errors";
import { databaseName, sshSchema, webUrl } from "../config/config-schema";
import { contact } from "../databases/shared/activity";
import { withTemporaryDatabase } from "../runtime/registry";
import { type Studio, teamOf } from "../runtime/studio";
import { assertIdle } from "./databases";
import { type Context, defineOperation, exactText } from "./operation";

const url = exactText.trim().min(1).max(20_000);
const pasted = z.string().trim().min(1).max(100_000);

/** All of it is given, so that the server's own user, agent and known hosts are never used. */
const ssh = sshSchema
  .pick({ host: true, port: true, passphrase: true })
  .extend({ user: z.string().min(1), privateKey: pasted, knownHosts: pasted });

const nameInput = z.object({ name: databaseName });
const reachInput = z.object({ url, readOnlyUrl: url.optional(), ssh: ssh.optional() });
const optionsInput = z
  .object({
    readOnly: z.boolean(),
    protected: z.boolean(),
    followsMigrations: z.boolean(),
    /** Null takes it away. */
    webhookUrl: webUrl.nullable(),
  })
  .partial();
const changeInput = nameInput.extend({ ...reachInput.partial().shape, ...optionsInput.shape });

type Change = Omit<z.output<typeof changeInput>, "name">;

function storeOf(studio: Studio): ConnectionStore {
  const { connections } = teamOf(studio);
  if (connections) return connections;
  throw new StudioError({
    code: "invalid_config",
    message: "STUDIO_SECRET is not set.",
    why: "Connections are encrypted with it.",
    fix: "Set it to the value that the studio is served with.",
  });
}

async function findStored(name: string, { caller, studio }: Context): Promise<StoredConnection> {
  const stored = (await storeOf(studio).list()).find((one) => one.name === name);
  if (stored && canSee(caller, name)) return stored;
  throw new StudioError({
    code: "not_found",
    message: `There is no stored connection named "${name}".`,
    why: "It was removed, or that database comes from the config.",
    fix: "See the connections under Team.",
  });
}

/** A stored password is never sent by another way than the one that it was given with. */
function reachOf(change: Change, old: ConnectionDetails | undefined): z.output<typeof reachInput> {
  const { url: given, readOnlyUrl, ssh: tunnel } = change;
  if (given) return { url: given, readOnlyUrl, ssh: tunnel };
  if (old && !readOnlyUrl && !tunnel) return old as z.output<typeof reachInput>;
  throw new StudioError({
    code: "invalid_input",
    message: "The URL must be given again.",
    why: old ? "The URLs and the tunnel are replaced together." : "The stored one cannot be read.",
    fix: "Enter the URL, with its password.",
  });
}

function detailsOf(change: Change, old?: ConnectionDetails): ConnectionDetails {
  const { webhookUrl = old?.webhookUrl } = change;
  return {
    ...reachOf(change, old),
    webhookUrl: webhookUrl ?? undefined,
    readOnly: change.readOnly ?? old?.readOnly ?? false,
    protected: change.protected ?? old?.protected ?? false,
    followsMigrations: change.followsMigrations ?? old?.followsMigrations ?? false,
  };
}

function tryOut(
  details: ConnectionDetails,
  { project }: Studio,
): Promise<{ engine: string; version: string; address: string }> {
  return withTemporaryDatabase(storedSettings("test", details, project.root), async (database) => {
    const { version } = await contact(database);
    return { engine: database.engine, version, address: database.address };
  });
}

function infoOf({ name, details, changedBy }: StoredConnection, studio: Studio): ConnectionInfo {
  const problem = connectionProblems(studio).get(name) ?? null;
  return {
    name,
    address: (!problem && studio.databases.find(name)?.address) || null,
    sshHost: details?.ssh?.host ?? null,
    hasWebhook: details?.webhookUrl !== undefined,
    readOnly: details?.readOnly ?? false,
    protected: details?.protected ?? false,
    followsMigrations: details?.followsMigrations ?? false,
    changedBy,
    problem,
  };
}

function assertNotWritten({ databases }: Studio, name: string): void {
  const database = databases.find(name);
  if (database?.settings.origin === "stored") assertIdle(database);
}

async function spread(studio: Studio): Promise<void> {
  await syncConnections(studio);
  teamOf(studio).accessChanged();
}

const conflict = (message: string, fix: string): StudioError =>
  new StudioError({ code: "conflict", message, why: "Nothing was stored.", fix });

const onlyName = ({ name }: { name?: string | undefined }): object => ({ name });

export const listConnections = defineOperation({
  permission: "administer",
  input: z.object({}),
  async run(_, { caller, studio }) {
    await syncConnections(studio);
    const stored = (await storeOf(studio).list()).filter(({ name }) => canSee(caller, name));
    return { connections: stored.map((one) => infoOf(one, studio)) };
  },
});

/** Tries what is given, or else the stored connection that is named. It stores nothing. */
export const testConnection = defineOperation({
  permission: "administer",
  input: changeInput.partial(),
  async run({ name, ...change }, context) {
    storeOf(context.studio);
    const old = name && !change.url ? (await findStored(name, context)).details : undefined;
    return tryOut(detailsOf(change, old), context.studio);
  },
  audit: { action: "connection.test", details: onlyName, result: (reached) => reached },
});

export const addConnection = defineOperation({
  permission: "administer",
  input: changeInput.extend({ url }),
  async run({ name, ...change }, context) {
    const { caller, studio } = context;
    const store = storeOf(studio);
    const taken = conflict(
      `The name "${name}" cannot be used.`,
      "Choose one that no database has.",
    );
    if (studio.databases.find(name) || !canSee(caller, name)) throw taken;
    const details = detailsOf(change);
    await tryOut(details, studio);
    if (!(await store.add(name, details, caller.name))) throw taken;
    await spread(studio);
    return infoOf(await findStored(name, context), studio);
  },
  audit: { action: "connection.add", details: onlyName, result: (info) => info },
});

export const changeConnection = defineOperation({
  permission: "administer",
  input: changeInput,
  async run({ name, ...change }, context) {
    const { caller, studio } = context;
    const stored = await findStored(name, context);
    const details = detailsOf(change, stored.details);
    if (change.url) await tryOut(details, studio);
    assertNotWritten(studio, name);
    if (!(await storeOf(studio).replace(stored, details, caller.name)))
      throw conflict(`Someone else has just changed "${name}".`, "Look at it, and try again.");
    await spread(studio);
    return infoOf(await findStored(name, context), studio);
  },
  audit: { action: "connection.change", details: onlyName, result: (info) => info },
});

export const removeConnection = defineOperation({
  permission: "administer",
  input: nameInput,
  async run({ name }, context) {
    const { studio } = context;
    await findStored(name, context);
    assertNotWritten(studio, name);
    await storeOf(studio).remove(name);
    await spread(studio);
    return { removed: name };
  },
  audit: { action: "connection.remove" },
});
