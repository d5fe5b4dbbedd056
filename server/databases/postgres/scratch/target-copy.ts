// A scratch database that is built like the target, and a login to it as the migrating role.
import type { Versions } from "../../../../contracts/review";
import type { SchemaChange } from "../../../../contracts/schema";
import { isStudioError } from "../../../base/errors";
import type { Endpoint } from "../connection/endpoint";
import type { Session } from "../connection/session";
import { type InvalidIndex, mentions } from "../migrations/invalid-indexes";
import type { ParsedStatement } from "../migrations/parse-script";
import { copyInvalidity } from "../review/rehearsal/invalid-indexes";
import type { PostgresSchema } from "../schema/read-schema";
import { quoteName, quoteValue } from "../sql";
import { type Access, copyAccess, readAccess, rolesIn } from "./access";
import { Builder } from "./builder";
import { watchChanges } from "./changes";
import { confine, createObserver } from "./confinement";
import { Differences } from "./differences";
import type { Gap } from "./gaps";
import { type Host, withSession } from "./host";
import { supplyCollations } from "./locale";
import { OtherVersion } from "./other-version";
import { type Placed, withPlace } from "./placement";
import { Restraint } from "./restraint";
import { RoleNames } from "./role-names";
import { allowLogin, createRoles, readRoles } from "./roles";
import { NeedsPrivateServer, type Scratch, setupFor } from "./scratch-database";
import { NO_SEAL, seal } from "./seal";
import { withSelfDestruct } from "./self-destruct";
import { runWhatApplies } from "./statements";
import type { TargetProfile } from "./target-profile";

export interface CopyRequest {
  profile: TargetProfile;
  live: PostgresSchema;
  /** The plan. It decides which server may be used, and which roles are needed. */
  statements: ParsedStatement[];
  invalidIndexes: InvalidIndex[];
  /** A shadow server whose role is not a superuser will not do. */
  needsSuperuser?: boolean | undefined;
  /** Some of the plan came with a request. See confinement.ts. */
  isUploaded?: boolean | undefined;
  /** No shadow server will do. */
  staysHere?: boolean | undefined;
  signal: AbortSignal | undefined;
}

/** Its `session` is logged in as the migrating role's stand-in. */
export interface TargetCopy extends Scratch {
  /** A superuser's session, in which no trigger fires. See `needsSuperuser`. */
  admin: Session;
  /** Reads what the plan has left, as no superuser if the plan was uploaded. Otherwise `admin`. */
  observer: Session;
  /** Logs in as `session` does. */
  url: string;
  names: RoleNames;
  gaps: Gap[];
  differences: Differences;
  versions: Versions;
  /** For the user: how the copy differs from the target. */
  notes: string[];
  /** No code of the target's can use files, programs or other servers. */
  isSealed: boolean;
  restraint: Restraint;
  /** What has been committed since the copy was built. Nothing may run afterwards. */
  changes(): Promise<SchemaChange[]>;
}

interface Cast {
  access: Access;
  /** The target's names of the roles that were created. */
  roles: string[];
}

async function createStandIns(host: Host, request: CopyRequest, names: RoleNames): Promise<Cast> {
  const { profile, live, statements } = request;
  const inPolicies = live.facts.flatMap(({ id, payload }) =>
    id.kind === "policy" ? (payload.roles as string[]) : [],
  );
  const text = statements.map(({ sql }) => sql).join("\n");
  const inPlan = profile.roles.filter((role) => mentions(text, role));
  const { access, roles } = await profile.read(async (target) => {
    const access = await readAccess(target);
    const own = [profile.role, profile.settings.get("role") ?? profile.role];
    const needed = [...own, ...rolesIn(access), ...inPolicies, ...inPlan];
    return { access, roles: await readRoles(target, needed) };
  });
  await createRoles(host, roles, names);
  return { access, roles: roles.map(({ name }) => name) };
}

/** A stand-in may have another name, so `$user` is spelled out. */
function searchPathOf({ settings, role }: TargetProfile): string {
  const path = settings.get("search_path") ?? "public";
  return path.replace(/"?\$user"?/g, () => quoteName(settings.get("role") ?? role));
}

/** Stored for the role in this database alone, so that every login has them. */
async function copySettings(
  host: Host,
  role: string,
  profile: TargetProfile,
  names: RoleNames,
): Promise<void> {
  const alter = `ALTER ROLE ${role} IN DATABASE ${host.name} SET`;
  const statements = [...profile.settings].flatMap(([name, value]) => {
    if (name === "role") return host.isSuperuser ? `${alter} role = ${names.quoted(value)}` : [];
    if (name !== "search_path") return `${alter} ${quoteName(name)} = ${quoteValue(value)}`;
    const path = quoteValue(host.isPrivate ? value : searchPathOf(profile));
    return `SELECT set_config('search_path', ${path}, true); ${alter} search_path FROM CURRENT; SET LOCAL search_path = pg_catalog`;
  });
  await runWhatApplies(host.admin, statements);
}

function urlOf({ url }: Host, { user, password = "", database }: Endpoint): string {
  const [, address = "", query = ""] =
    /^[^/]*\/\/(?:[^/?]*@)?([^/?]*)[^?]*\??(.*)$/s.exec(url.trim()) ?? [];
  const kept = query.split("&").filter((pair) => !/^(user|password|dbname|schema)=|^$/.test(pair));
  const login = `${encodeURIComponent(user)}:${encodeURIComponent(password)}`;
  return `postgresql://${login}@${address}/${database}${kept.length ? `?${kept.join("&")}` : ""}`;
}

async function loginTo(host: Host, profile: TargetProfile, names: RoleNames): Promise<Endpoint> {
  const own = { ...host.endpoint, database: host.name };
  const role = host.isSuperuser ? names.quoted(profile.role) : "SESSION_USER";
  await copySettings(host, role, profile, names);
  if (!host.isSuperuser) return own;
  return { ...own, user: names.of(profile.role), password: await allowLogin(host, role) };
}

async function buildSchema(
  host: Host,
  admin: Session,
  request: CopyRequest,
  names: RoleNames,
): Promise<Builder> {
  const { profile, live } = request;
  await admin.run(
    setupFor({
      search_path: searchPathOf(profile),
      ...(host.isSuperuser && { session_replication_role: "replica" }),
    }),
  );
  const builder = new Builder(admin, live, profile, names);
  await builder.build();
  if (builder.gaps.length > 0 && !host.isSuperuser)
    throw new NeedsPrivateServer(
      `its role is not a superuser, and could not build the ${builder.gaps[0]?.label}`,
    );
  return builder;
}

/** A schema that holds only a ledger is not part of `live`, yet new tables may go there. */
function currentSchemaSql(
  { profile, live }: CopyRequest,
  owner: string,
  cast: Cast | undefined,
): string[] {
  const create = (name: string): string =>
    `CREATE SCHEMA IF NOT EXISTS ${name} AUTHORIZATION ${owner}`;
  if (profile.toolSchema) return [create(profile.toolSchema)];
  if (!cast) return [create(live.surroundings.currentSchema)];
  const path = searchPathOf(profile)
    .split(",")
    .map((name) => name.trim().replace(/^"(\w+)"$/, "$1"));
  return cast.access.objects
    .filter(
      ({ kind, identity }) =>
        kind === "SCHEMA" && path.includes(identity.replace(/^"(\w+)"$/, "$1")),
    )
    .map(({ identity }) => create(identity));
}

function notesOn({ role, reader }: TargetProfile, gaps: Gap[], collations: string[]): string[] {
  const notes: string[] = [];
  if (reader)
    notes.push(
      `The role ${reader} cannot apply migrations, so the plan was rehearsed as ${role}, the owner.`,
    );
  if (collations.length > 0)
    notes.push(
      `The scratch server lacks the collation ${collations.join(", ")}, so a similar one was used.`,
    );
  const labels = gaps.map(({ label }) => label);
  const more = labels.length > 5 ? ` and ${labels.length - 5} more` : "";
  if (labels.length > 0)
    notes.push(
      `The scratch server cannot build these, so the steps that touch them are unchecked: ${labels.slice(0, 5).join(", ")}${more}.`,
    );
  return notes;
}

type Built = Omit<TargetCopy, "session" | "observer" | "url" | "changes"> & {
  changes(observer: Session): Promise<SchemaChange[]>;
};

async function buildCopy(placed: Placed, admin: Session, request: CopyRequest): Promise<Built> {
  const { host, versions } = placed;
  const { profile, live, statements } = request;
  const text = statements.map(({ sql }) => sql).join("\n");
  const names = new RoleNames(host, profile.database);
  const cast = host.isSuperuser ? await createStandIns(host, request, names) : undefined;
  const collations = await supplyCollations(admin, profile, text);
  const { gaps, imitated } = await buildSchema(host, admin, request, names);
  const owner = cast ? names.quoted(profile.role) : "CURRENT_USER";
  await runWhatApplies(admin, currentSchemaSql(request, owner, cast));
  if (cast)
    await copyAccess(admin, cast.access, { database: host.name, version: host.version, names });
  const scratch = { session: admin, isPrivate: host.isPrivate, setup: setupFor({}) };
  await copyInvalidity(scratch, request.invalidIndexes, text);

  const isSameVersion = host.version === profile.version;
  const differences = new Differences({
    profile,
    gaps,
    imitated,
    roles: cast?.roles,
    version: host.version,
    otherVersion: isSameVersion
      ? undefined
      : await OtherVersion.study(admin, host.version, profile, text),
    wasBuilt: (kind, name) =>
      live.facts.some(
        ({ id }) =>
          "name" in id &&
          id.name === name &&
          !("table" in id) &&
          (id.kind === "extension") === (kind === "extension"),
      ),
  });
  // Wrappers lose their handlers, and on a shadow server policies name other roles.
  const alteredKinds = host.isPrivate ? ["fdw"] : ["fdw", "policy"];
  const isExact = gaps.length === 0 && !live.facts.some(({ id }) => alteredKinds.includes(id.kind));
  const changes = await watchChanges(scratch, isExact ? live : undefined, text, names);
  const { isTight, remove } = host.isSuperuser ? await seal(admin) : NO_SEAL;
  const login = names.of(profile.role);
  return {
    ...scratch,
    isSealed: isTight,
    restraint: request.isUploaded
      ? await Restraint.after(host, admin, login, await confine(host, admin))
      : await Restraint.study(host, admin, login),
    admin,
    names,
    gaps,
    differences,
    versions,
    notes: [...placed.notes, ...notesOn(profile, gaps, collations)],
    async changes(observer) {
      // The plan's own functions and operators must not be found by a superuser's session.
      if (observer !== admin) await admin.run("SET search_path = pg_catalog");
      await remove();
      return changes(observer);
    },
  };
}

async function withObserver<T>(
  host: Host,
  admin: Session,
  { isUploaded, profile, signal }: CopyRequest,
  work: (observer: Session) => Promise<T>,
): Promise<T> {
  if (!isUploaded) return work(admin);
  return withSession(await createObserver(host), signal, async (observer) => {
    await observer.run(setupFor({ search_path: searchPathOf(profile) }));
    return work(observer);
  });
}

/**
 * Runs `work` with a copy of the target's schema, and drops it afterwards. If a shadow server turns
 * out not to do, `work` runs again on a private one.
 */
export function withTargetCopy<T>(
  request: CopyRequest,
  work: (copy: TargetCopy) => Promise<T>,
): Promise<T> {
  const { profile, signal } = request;
  const needsSuperuser = request.needsSuperuser ?? false;
  return withPlace({ ...request, needsSuperuser }, (placed) => {
    const { host } = placed;
    const own = { ...host.endpoint, database: host.name };
    return withSession(own, signal, async (admin) => {
      const built = await buildCopy(placed, admin, request);
      const endpoint = await loginTo(host, profile, built.names);
      let isLoggedIn = false;
      return withSession(endpoint, signal, async (session) => {
        isLoggedIn = true;
        await session.run(built.setup);
        const use = () =>
          withObserver(host, admin, request, (observer) => {
            const changes = () => built.changes(observer);
            return work({ ...built, session, observer, changes, url: urlOf(host, endpoint) });
          });
        const mayHoldRows = needsSuperuser && !host.isPrivate;
        return mayHoldRows ? withSelfDestruct(own, admin, use) : use();
      }).catch((error: unknown) => {
        if (isLoggedIn || host.isPrivate || isStudioError(error, "cancelled")) throw error;
        throw new NeedsPrivateServer("it does not let a role that the studio made log in");
      });
    });
  });
}
