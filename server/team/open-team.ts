import { sql } from "drizzle-orm";
import type { Env } from "../../contracts/settings";
import type { Team } from "../../contracts/team";
import { syncConnections } from "../access/stored-connections";
import { log } from "../base/log";
import { sendAccessNotice } from "../replicas/access-notices";
import { currentStudio } from "../runtime/studio";
import { adoptBelongings } from "../state/adopt";
import { createAuditStore } from "../state/audit-store";
import { createConnectionStore } from "../state/connection-store";
import { createDataRequestStore } from "../state/data-request-store";
import { openEmbeddedState } from "../state/embedded-state";
import { createLastWriteStore } from "../state/last-write-store";
import { withPeopleLock } from "../state/ownership";
import { createPeopleStore } from "../state/people-store";
import { createQueryStore } from "../state/query-store";
import { createRequestStore } from "../state/request-store";
import { openState, type State, stateError } from "../state/state";
import { createTemporaryRoleStore } from "../state/temporary-role-store";
import { createTokenStore } from "../state/token-store";
import { createUploadStore } from "../state/upload-store";
import { createViewStore } from "../state/view-store";
import { dataFolderFrom, publicUrlFrom } from "./settings";
import { settingWarnings } from "./warnings";

/** Opens the state database, and puts the studio in team mode until it closes. */
export async function openTeam(env: Env): Promise<{ team: Team; state: State }> {
  const studio = currentStudio();
  const { project, packageRoot, cleanups } = studio;
  const publicUrl = publicUrlFrom(env);
  const embedded = env.STUDIO_STATE_URL
    ? undefined
    : await openEmbeddedState(dataFolderFrom(env, project.root), packageRoot);
  if (embedded) cleanups.push(embedded.close);
  const state = await openState(
    embedded?.url ?? env.STUDIO_STATE_URL ?? "",
    project.root,
    packageRoot,
  );
  cleanups.push(state.close);
  const { db } = state;
  const warnings = [...settingWarnings(env), ...state.warnings];
  for (const warning of warnings) log.warn(warning);
  await withPeopleLock(db, adoptBelongings).catch((error: unknown) =>
    Promise.reject(stateError(error)),
  );
  let notices = Promise.resolve();
  // A command exits right after its change, so wait for the notices to be sent.
  cleanups.push(() => notices);
  studio.team = {
    publicUrl: publicUrl ?? "http://127.0.0.1:5555",
    warnings,
    people: createPeopleStore(db, studio),
    tokens: createTokenStore(db, studio),
    temporaryRoles: createTemporaryRoleStore(db, studio),
    connections: env.STUDIO_SECRET ? createConnectionStore(db, env.STUDIO_SECRET) : undefined,
    audit: createAuditStore(db),
    queries: createQueryStore(db),
    views: createViewStore(db),
    uploads: createUploadStore(state.db),
    requests: createRequestStore(db),
    dataRequests: createDataRequestStore(db),
    lastWrites: createLastWriteStore(db),
    accessChanged() {
      studio.events.publish({ type: "access" });
      notices = notices.then(() => sendAccessNotice(db));
    },
    ping: () =>
      db.execute(sql`SELECT 1`).then(
        () => undefined,
        (error: unknown) => Promise.reject(stateError(error)),
      ),
  };
  await syncConnections(studio);
  return { team: studio.team, state };
}
