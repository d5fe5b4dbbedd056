import { z } from "zod";
import type { Database } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import type { StatePart } from "../../contracts/state";
import type { DatabaseInfo, StudioInfo } from "../../contracts/studio";
import { type Caller, canSee, permissionsOn } from "../access/caller";
import { connectionProblems } from "../access/stored-connections";
import { needsApproval } from "../approvals/binding";
import { StudioError } from "../base/errors";
import { databaseName } from "../config/config-schema";
import { checkedDatabase } from "../config/database-settings";
import { offersOf } from "../config/discovery/choices";
import { bareDatabase } from "../config/project";
import { contact } from "../databases/shared/activity";
import { STAGE } from "../demo/incidents";
import { startDemo } from "../demo/start-demo";
import { maskWarnings } from "../masking/mask";
import { twinWarnings } from "../masking/twins";
import { followersOf, lookupFor } from "../migrations/sources/lookup";
import { withTemporaryDatabase } from "../runtime/registry";
import { addDatabase, type Studio } from "../runtime/studio";
import type { Context } from "./context";
import { databaseInput, defineOperation } from "./operation";

export function assertLocal(studio: Studio): void {
  if (studio.team)
    throw new StudioError({
      code: "forbidden",
      message: "A team's databases come from its config and its stored connections.",
      why: "A change made here would be known to this replica alone, until it stops.",
      fix: "Add or remove a connection under Team, or change studio.config.ts and restart.",
    });
}

/** They name the server's files and variables, so only those who can change these see them. */
function warningsFor(caller: Caller, warnings: ErrorBody[] = []): ErrorBody[] {
  return caller.permissions.includes("configure") ? warnings : [];
}

export function infoOf(
  database: Database,
  { caller, studio, allDatabases }: Context,
): DatabaseInfo {
  const { settings, engine, capabilities, address, server } = database;
  const permissions = permissionsOn(caller, settings.name);
  const [first = database] = followersOf(lookupFor(studio.project, database), allDatabases());
  return {
    name: settings.name,
    engine,
    capabilities,
    address,
    server: server.address,
    nameOnServer: server.databaseName,
    removable: settings.origin !== undefined && settings.origin !== "scratch" && !studio.team,
    throwaway: settings.origin === "scratch",
    ref: settings.ref ?? null,
    history: first.settings.name,
    readOnly: settings.readOnly || !permissions.includes("write"),
    protected: settings.protected,
    demo: database.state.get(STAGE).stage !== undefined,
    permissions,
    needsApproval: needsApproval(database),
    warnings: warningsFor(caller, [
      ...maskWarnings(database),
      ...twinWarnings(database, allDatabases()),
      ...(settings.warnings ?? []),
    ]),
  };
}

export const listDatabases = defineOperation({
  permission: "read",
  input: z.object({}),
  run(_, context): StudioInfo {
    const { caller, studio, allDatabases } = context;
    const mayOpen = !studio.team && caller.permissions.includes("configure");
    const offers = mayOpen ? offersOf(studio.project) : [];
    return {
      offers: offers.filter(({ name }) => !studio.databases.names().includes(name)),
      databases: allDatabases().map((database) => infoOf(database, context)),
      readOnly: studio.readOnly || !caller.permissions.includes("migrate"),
      savesQueries:
        !studio.readOnly &&
        [undefined, ...Object.keys(caller.grant?.databaseRoles ?? {})].some((name) =>
          permissionsOn(caller, name).includes("write"),
        ),
      permissions: caller.permissions,
      user: caller.grant ? { name: caller.name, role: caller.grant.role } : null,
      warnings: warningsFor(caller, [
        ...(studio.project.warnings ?? []),
        ...[...connectionProblems(studio)].flatMap(([name, body]) =>
          canSee(caller, name) ? body : [],
        ),
      ]),
    };
  },
});

/** Adds a database until it is removed or the studio stops. The URL is written nowhere. */
export const connectDatabase = defineOperation({
  permission: "configure",
  input: z.object({
    name: databaseName,
    url: z.string().trim().min(1),
    readOnly: z.boolean(),
    protected: z.boolean(),
  }),
  async run({ name, url, ...flags }, context) {
    const { studio } = context;
    assertLocal(studio);
    const given = {
      ...bareDatabase(name, url, studio.project.root),
      ...flags,
      origin: "connected" as const,
    };
    const settings = checkedDatabase(given, process.env, () => "Database URL");
    await withTemporaryDatabase(settings, contact);
    return infoOf(addDatabase(studio, settings), context);
  },
  audit: null,
});

function assertRemovable(database: Database): void {
  const { name, origin } = database.settings;
  if (origin === "scratch")
    throw new StudioError({
      code: "invalid_input",
      message: `"${name}" cannot be removed here.`,
      why: "It is a throwaway database, which is listed for as long as it exists.",
      fix: `Drop it with "studio scratch drop ${name}".`,
    });
  if (!origin)
    throw new StudioError({
      code: "invalid_input",
      message: `"${name}" cannot be removed here.`,
      why: "The studio was started with it: it comes from the config, the environment or the command line.",
      fix: "Take it out there, and restart the studio.",
    });
  assertIdle(database);
}

export function assertIdle({ settings: { name }, state }: Database): void {
  const writes = [...new Set(state.unfinishedWrites())];
  if (writes.length > 0)
    throw new StudioError({
      code: "conflict",
      message: `"${name}" is still being written to, so it was not removed.`,
      why: `It has ${new Intl.ListFormat("en").format(writes)}.`,
      fix: "Commit or roll back an open transaction, and let other work finish or cancel it. Then remove the database.",
    });
}

/** Closes its connections, which ends its reads and exports. Nothing on the server changes. */
export const removeDatabase = defineOperation({
  permission: "configure",
  input: databaseInput,
  async run({ database: name }, { studio, getDatabase }) {
    assertLocal(studio);
    // Nothing is awaited between the check and the removal, so no write can begin in between.
    assertRemovable(getDatabase(name));
    await studio.databases.remove(name);
    studio.events.publish({ type: "databases", removed: name });
    return { removed: name };
  },
  audit: null,
});

const DEMO: StatePart<{ starting?: Promise<void> | undefined }> = {
  name: "demo",
  create: () => ({}),
};

export const openDemo = defineOperation({
  permission: "configure",
  input: z.object({}),
  async run(_, { studio }) {
    const demo = studio.state.get(DEMO);
    assertLocal(studio);
    // The demo brings its own migrations, which must never be offered for a real database.
    if (!demo.starting && studio.databases.names().length > 0) {
      throw new StudioError({
        code: "invalid_input",
        message: "The demo cannot run beside other databases.",
        why: "It has its own migrations, which do not belong to them.",
        fix: 'Start a second studio with "studio --demo".',
      });
    }
    demo.starting ??= startDemo(studio).catch((error: unknown) => {
      demo.starting = undefined;
      throw error;
    });
    await demo.starting;
    return { folder: studio.project.root };
  },
  audit: null,
});
