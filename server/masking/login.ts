// The login that runs a non-admin's own SQL. It has connections of its own, so no statement can
// get back to a stronger role.

import type { OpenTransaction } from "../../contracts/console";
import type { Database, DatabaseSettings } from "../../contracts/engine";
import type { LoginVerdict, Mask } from "../../contracts/masking";
import type { StatePart } from "../../contracts/state";
import { StudioError } from "../base/errors";
import { withLoginOf } from "../databases/shared/replica-settings";
import { openUnregistered } from "../runtime/registry";

type Key = LoginVerdict["key"];

export interface Login {
  database: Database;
  /** Those that were begun as this login. */
  transactions: WeakSet<OpenTransaction>;
}

export const PASSWORD_PLACEHOLDER = "CHOOSE-A-PASSWORD";

const MAX_LISTED_LEAKS = 8;

const LOGINS: StatePart<Map<Key, Login>> = {
  name: "restricted logins",
  create: () => new Map(),
  async dispose(logins) {
    await Promise.all([...logins.values()].map(({ database }) => database.state.dispose()));
  },
};

/** Every other login is left out, since only this one is checked. Replicas take this one. */
function settingsFor(settings: DatabaseSettings, key: Key): DatabaseSettings {
  const url = settings[key] ?? settings.url;
  const others = Object.keys(settings).filter((name) => /Urls?$/.test(name));
  return {
    ...settings,
    ...Object.fromEntries(others.map((name) => [name, undefined])),
    url,
    replicaUrls: settings.replicaUrls?.map((replicaUrl) => withLoginOf(url, replicaUrl)),
    // The console then allows what it allows any read-only role.
    readOnlyUrl: key === "readOnlyUrl" ? url : undefined,
  };
}

function loginOf({ settings, state }: Database, key: Key): Login {
  const logins = state.get(LOGINS);
  const login = logins.get(key) ?? {
    database: openUnregistered(settingsFor(settings, key), state.clock),
    transactions: new WeakSet(),
  };
  logins.set(key, login);
  return login;
}

/** A viewer never gets more than readOnlyUrl gives. An editor can at least read as it. */
function keysFor({ maskedUrl, readOnlyUrl }: DatabaseSettings, isViewer: boolean): Key[] {
  if (isViewer && readOnlyUrl) return ["readOnlyUrl"];
  if (maskedUrl) return ["maskedUrl"];
  return readOnlyUrl ? ["url", "readOnlyUrl"] : ["url"];
}

/** Asks the server about each login in turn, until one has no leaks. */
export async function judgeLogins(
  database: Database,
  mask: Mask,
  isViewer: boolean,
  signal?: AbortSignal,
): Promise<LoginVerdict[]> {
  const verdicts: LoginVerdict[] = [];
  for (const key of database.masking.logins ? keysFor(database.settings, isViewer) : []) {
    const leaks = await loginOf(database, key).database.masking.logins?.findLeaks(mask, signal);
    verdicts.push({ key, leaks: leaks ?? ["cannot be checked"] });
    if (leaks?.length === 0) break;
  }
  return verdicts;
}

export function describeVerdict({ key, leaks }: LoginVerdict): string {
  const more = leaks.length - MAX_LISTED_LEAKS;
  const listed = [...leaks.slice(0, MAX_LISTED_LEAKS), ...(more > 0 ? [`and ${more} more`] : [])];
  return `The login of ${key} ${listed.join("; ")}.`;
}

/** The key that should name a new login, for someone whose logins all failed. */
export const keyToSet = (verdicts: LoginVerdict[]): Key =>
  verdicts[0]?.key === "readOnlyUrl" ? "readOnlyUrl" : "maskedUrl";

const CLOSED = "This database has masked columns, so your own queries cannot run on it.";

export async function restrictedLogin(
  database: Database,
  mask: Mask,
  isViewer: boolean,
  signal?: AbortSignal,
): Promise<Login> {
  const { masking, engine, settings } = database;
  if (!masking.logins)
    throw new StudioError({
      code: "forbidden",
      message: CLOSED,
      why: `${engine} has no roles that could keep a query from reading them.`,
      fix: "Use the grid, with its filters and exports, or ask an admin to run the query.",
    });
  const verdicts = await judgeLogins(database, mask, isViewer, signal);
  const passed = verdicts.find(({ leaks }) => leaks.length === 0);
  if (passed) return loginOf(database, passed.key);
  const key = keyToSet(verdicts);
  const wanted = { password: PASSWORD_PLACEHOLDER, writes: key === "maskedUrl" };
  const { text } = await masking.logins.script(mask, wanted, signal);
  throw new StudioError({
    code: "forbidden",
    message: CLOSED,
    why: `They need a database role that cannot read those columns. ${verdicts.map(describeVerdict).join(" ")}`,
    fix: `Ask an admin to create such a role, and to set its URL as databases.${settings.name}.${key}. "studio masking" and the Health page give the commands.`,
    details: { sql: text },
  });
}
