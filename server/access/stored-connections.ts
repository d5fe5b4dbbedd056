// Keeps this replica's databases in step with the connections that admins have stored.

import type { StoredConnection } from "../../contracts/connections";
import type { ErrorBody } from "../../contracts/errors";
import type { StatePart } from "../../contracts/state";
import { StudioError, toErrorBody } from "../base/errors";
import { log } from "../base/log";
import { addDatabase, type Studio } from "../runtime/studio";
import { storedSettings } from "./connection-rules";

interface Loaded {
  version: string;
  /** Why it is not among the databases. */
  problem?: ErrorBody;
}

const LOADED: StatePart<{ byName: Map<string, Loaded>; syncing: Promise<unknown> }> = {
  name: "stored connections",
  create: () => ({ byName: new Map(), syncing: Promise.resolve() }),
};

/** By name, why a stored connection cannot be used. */
export function connectionProblems({ state }: Studio): Map<string, ErrorBody> {
  const loaded = [...state.get(LOADED).byName];
  return new Map(loaded.flatMap(([name, { problem }]) => (problem ? [[name, problem]] : [])));
}

function open(studio: Studio, { name, details }: StoredConnection): void {
  if (!details)
    throw new StudioError({
      code: "invalid_config",
      message: `The connection "${name}" cannot be decrypted.`,
      why: "STUDIO_SECRET is not the one that it was stored with. It is kept as it is, with everyone's roles on it.",
      fix: "Start the studio with the earlier secret, or enter the connection's URL again under Team.",
    });
  if (studio.databases.find(name))
    throw new StudioError({
      code: "invalid_config",
      message: `The stored connection "${name}" is not used.`,
      why: "The config has a database of that name.",
      fix: "Rename the one in the config, or remove the connection under Team.",
    });
  addDatabase(studio, storedSettings(name, details, studio.project.root));
}

async function sync(studio: Studio, loaded: Map<string, Loaded>): Promise<void> {
  const stored = (await studio.team?.connections?.list()) ?? [];
  for (const [name, { version, problem }] of loaded) {
    const present = stored.find((one) => one.name === name);
    if (present?.version === version) continue;
    // A write runs to its end. The change is tried again later.
    if (!problem && studio.databases.get(name).state.unfinishedWrites().length > 0) continue;
    loaded.delete(name);
    if (problem) continue;
    await studio.databases.remove(name);
    if (!present) studio.events.publish({ type: "databases", removed: name });
  }
  for (const connection of stored.filter(({ name }) => !loaded.has(name))) {
    const { name, version } = connection;
    try {
      open(studio, connection);
      loaded.set(name, { version });
    } catch (error) {
      const problem = toErrorBody(error);
      loaded.set(name, { version, problem });
      log.warn(`${problem.message} ${problem.why} ${problem.fix}`);
    }
  }
}

export function syncConnections(studio: Studio): Promise<void> {
  const state = studio.state.get(LOADED);
  const syncing = state.syncing.then(() => sync(studio, state.byName));
  state.syncing = syncing.catch(() => undefined);
  return syncing;
}
