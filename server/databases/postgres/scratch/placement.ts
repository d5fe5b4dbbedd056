// Chooses the server for a copy of the target, and creates an empty database there.

import type { Versions } from "../../../../contracts/review";
import { isStudioError } from "../../../base/errors";
import {
  BUNDLED,
  type Installation,
  installationsOf,
  isCached,
} from "../../../embedded/installations";
import {
  bundledScratchVersion,
  warmScratchServer,
  withScratchServer,
} from "../../../embedded/scratch-server";
import { shadowUrlFor } from "../../shared/shadow-url";
import type { ParsedStatement } from "../migrations/parse-script";
import type { PostgresSchema } from "../schema/read-schema";
import { NEWEST, OLDEST } from "../schema/versions";
import { type Host, unusableShadow, withHost } from "./host";
import { createDatabaseLike } from "./locale";
import { NeedsPrivateServer } from "./scratch-database";
import { reasonToNeedRoles, reasonToSpareShadow } from "./shadow-limits";
import type { TargetProfile } from "./target-profile";

export interface PlaceRequest {
  profile: TargetProfile;
  live: PostgresSchema;
  statements: ParsedStatement[];
  needsSuperuser: boolean;
  isUploaded?: boolean | undefined;
  staysHere?: boolean | undefined;
}

export interface Placed {
  host: Host;
  versions: Versions;
  notes: string[];
}

type Work<T> = (placed: Placed) => Promise<T>;

/** Those of the target's version, the best first. */
function matchingInstallations(version: number): Installation[] {
  const found = installationsOf(version);
  return bundledScratchVersion() === version ? [...found, BUNDLED] : found;
}

/** Starts the server that a copy of such a target will probably need. */
export function warmServerFor(version: number): void {
  if (shadowUrlFor("postgresql") || version < OLDEST || version > NEWEST) return;
  warmScratchServer(installationsOf(version)[0]);
}

async function settle(host: Host, profile: TargetProfile, notes: string[]): Promise<Placed> {
  const localeNote = await createDatabaseLike(host, profile.locale);
  await host.admin.run(`REVOKE CONNECT ON DATABASE ${host.name} FROM PUBLIC`);
  const canInstall = host.version !== profile.version && !isCached(profile.version);
  const versions = {
    target: profile.version,
    scratch: host.version,
    ...(canInstall && { installCommand: `studio scratch install ${profile.version}` }),
  };
  return { host, versions, notes: localeNote ? [...notes, localeNote] : notes };
}

async function reasonAgainst(host: Host, request: PlaceRequest): Promise<string | undefined> {
  const { profile, statements } = request;
  if (host.version !== profile.version && matchingInstallations(profile.version).length > 0)
    return `it runs PostgreSQL ${host.version}, and this machine has the target's ${profile.version}`;
  if (host.isSuperuser) return undefined;
  if (request.needsSuperuser) return "its role is not a superuser, and so cannot load the rows";
  return reasonToNeedRoles(statements, profile);
}

async function onShadow<T>(url: string, request: PlaceRequest, work: Work<T>): Promise<T> {
  if (request.isUploaded)
    throw new NeedsPrivateServer("uploaded SQL runs only on a server of the studio's own");
  const unsafe = reasonToSpareShadow(request.statements, request.live);
  if (unsafe) throw new NeedsPrivateServer(unsafe);
  let isReady = false;
  try {
    return await withHost(url, false, async (host) => {
      const reason = await reasonAgainst(host, request);
      if (reason) throw new NeedsPrivateServer(reason);
      const placed = await settle(host, request.profile, []);
      isReady = true;
      return work(placed);
    });
  } catch (error) {
    throw isReady ? error : unusableShadow(error);
  }
}

async function onThisMachine<T>(
  profile: TargetProfile,
  notes: string[],
  work: Work<T>,
): Promise<T> {
  const on = (installation: Installation, onStart = (): void => undefined): Promise<T> =>
    withScratchServer((server) => {
      onStart();
      return withHost(server.url("postgres"), true, async (host) =>
        work(await settle(host, profile, notes)),
      );
    }, installation);
  for (const installation of installationsOf(profile.version)) {
    let isStarted = false;
    try {
      return await on(installation, () => {
        isStarted = true;
      });
    } catch (error) {
      if (isStarted || !isStudioError(error, "embedded_failed")) throw error;
      const lastLine = error.body.why.trim().split("\n").at(-1);
      notes.push(`The PostgreSQL in ${installation.folder} could not be started: ${lastLine}`);
    }
  }
  return on(BUNDLED);
}

/**
 * The first of these that has the target's version is used: the shadow server, an installed
 * PostgreSQL, a cached one, the bundled one. If none has, it is the shadow server or the bundled one.
 */
export async function withPlace<T>(request: PlaceRequest, work: Work<T>): Promise<T> {
  const shadowUrl = shadowUrlFor("postgresql");
  if (!shadowUrl || request.staysHere) return onThisMachine(request.profile, [], work);
  try {
    return await onShadow(shadowUrl, request, work);
  } catch (error) {
    if (!(error instanceof NeedsPrivateServer)) throw error;
    const reason = error.message || "its role lacks a privilege that the rehearsal needs";
    const note = `SHADOW_DATABASE_URL was not used, since ${reason}. The plan was rehearsed on this machine instead.`;
    return onThisMachine(request.profile, [note], work);
  }
}
