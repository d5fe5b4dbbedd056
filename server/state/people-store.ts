import { randomUUID } from "node:crypto";
import { hashPassword, verifyPassword } from "better-auth/crypto";
import { and, eq, gt, isNull, lt, ne, sql } from "drizzle-orm";
import type { Departure, PeopleStore } from "../../contracts/team";
import { StudioError } from "../base/errors";
import type { Studio } from "../runtime/studio";
import { adoptBelongings } from "./adopt";
import {
  type Db,
  endBelongingsOf,
  handOverTokensOf,
  isAdmin,
  makersBehind,
  withPeopleLock,
} from "./ownership";
import { account, links, session, temporaryRoles, user } from "./schema";
import { createSignInLimits } from "./sign-in-limits";
import { explained, hashOfSecret, newSecret, type StateDb } from "./state";
import { lastingGrantOf, raisedGrant } from "./temporary-role-store";

const LINK_LIFE_MS = 24 * 3_600_000;
/** better-auth's name for an account with a password. */
const PASSWORD = "credential";

const isPresent = isNull(user.removedAt);

const hasAdmin = async (db: Db): Promise<boolean> =>
  (await db.$count(user, and(isPresent, eq(user.role, "admin")))) > 0;

async function personNamed(db: Db, email: string): Promise<typeof user.$inferSelect> {
  const [person] = await db
    .select()
    .from(user)
    .where(and(isPresent, eq(user.email, email)));
  if (person) return person;
  throw new StudioError({
    code: "not_found",
    message: `There is no user ${email}.`,
    why: "They were never added, or were removed.",
    fix: 'See "studio user list".',
  });
}

async function forgetLogins(db: Db, userId: string): Promise<void> {
  await db.delete(session).where(eq(session.userId, userId));
  await db.delete(links).where(eq(links.userId, userId));
  await db.delete(account).where(and(eq(account.userId, userId), eq(account.providerId, PASSWORD)));
}

async function storePassword(db: Db, userId: string, password: string): Promise<void> {
  await forgetLogins(db, userId);
  await db.insert(account).values({
    id: randomUUID(),
    userId,
    accountId: userId,
    providerId: PASSWORD,
    password: await hashPassword(password),
  });
}

async function addPerson(
  db: Db,
  email: string,
  grant: Parameters<PeopleStore["add"]>[1],
): Promise<string> {
  const [added] = await db
    .insert(user)
    .values({ id: randomUUID(), email, name: email, ...grant, isRolePinned: true })
    .onConflictDoUpdate({
      target: user.email,
      set: { ...grant, isRolePinned: true, removedAt: null },
      setWhere: sql`${user.removedAt} IS NOT NULL OR ${user.role} IS NULL`,
    })
    .returning({ id: user.id });
  if (added) return added.id;
  throw new StudioError({
    code: "conflict",
    message: `${email} is a user already.`,
    why: "An address belongs to one user.",
    fix: 'Change their role with "studio user set", or give them a new link with "studio user link".',
  });
}

async function newLink(db: Db, userId: string | null, actor?: string): Promise<string> {
  const secret = newSecret("");
  const madeBy = actor && ((await makersBehind(db, actor)).at(-1) ?? actor);
  const expiresAt = new Date(Date.now() + LINK_LIFE_MS);
  await db.delete(links).where(userId ? eq(links.userId, userId) : lt(links.expiresAt, sql`now()`));
  await db.insert(links).values({ hash: hashOfSecret(secret), userId, expiresAt, madeBy });
  return secret;
}

/** Revokes or hands over a person's tokens and links, after a change of role or a removal. */
async function settleBelongings(
  db: Db,
  email: string,
  heir: string | undefined,
): Promise<Departure> {
  const handedOver = heir === undefined ? [] : await handOverTokensOf(db, email, heir);
  if (await isAdmin(db, email)) return { handedOver, endedTokens: [], endedLinks: [] };
  const ended = await endBelongingsOf(db, [email]);
  return { handedOver, endedTokens: ended.tokens, endedLinks: ended.links };
}

async function changePassword(
  db: StateDb,
  email: string,
  present: string,
  next: string,
  keptLogin = "",
): Promise<void> {
  const { id } = await personNamed(db, email);
  const isTheirs = and(eq(account.userId, id), eq(account.providerId, PASSWORD));
  const [{ password: hash } = { password: null }] = await db.select().from(account).where(isTheirs);
  if (!hash)
    throw new StudioError({
      code: "invalid_input",
      message: "You have no password here.",
      why: "You sign in through your identity provider.",
      fix: "Change your password there.",
    });
  // Counted by person, since whoever guesses here holds a login and can change their address.
  const source = `password change of ${email}`;
  const limits = createSignInLimits(db);
  await limits.admit(email, source);
  const wrongPassword = new StudioError({
    code: "forbidden",
    message: "Your present password is wrong.",
    why: "A change needs it, so that a login that was left open cannot take over the account.",
    fix: "Try again, or ask an admin for a link to set a new password.",
  });
  if (!(await verifyPassword({ hash, password: present }))) throw wrongPassword;
  const password = await hashPassword(next);
  await withPeopleLock(db, async (transaction) => {
    const changed = await transaction
      .update(account)
      .set({ password, updatedAt: new Date() })
      .where(and(isTheirs, eq(account.password, hash)))
      .returning({ id: account.id });
    if (changed.length === 0) throw wrongPassword;
    await transaction.delete(session).where(and(eq(session.userId, id), ne(session.id, keptLogin)));
    await transaction.delete(links).where(eq(links.userId, id));
  });
  await limits.forgive(email, source);
}

/** Null is the link that makes the first admin. */
async function ownerOfLink(db: Db, secret: string): Promise<{ id: string; email: string } | null> {
  const [link] = await db
    .select()
    .from(links)
    .leftJoin(user, eq(user.id, links.userId))
    .where(and(eq(links.hash, hashOfSecret(secret)), gt(links.expiresAt, sql`now()`)));
  if (link && (link.users || !(await hasAdmin(db)))) return link.users;
  throw new StudioError({
    code: "not_found",
    message: "This link no longer works.",
    why: "It has been used or replaced, it is more than a day old, or whoever made it has stopped being an admin.",
    fix: "Ask an admin for a new one.",
  });
}

export function createPeopleStore(db: StateDb, studio: Studio): PeopleStore {
  /** One at a time, so that two admins cannot remove each other, and a link is used once. */
  function change<T>(work: (transaction: Db) => Promise<T>): Promise<T> {
    return withPeopleLock(db, async (transaction) => {
      await adoptBelongings(transaction);
      const hadAdmin = await hasAdmin(transaction);
      const result = await work(transaction);
      if (await hasAdmin(transaction)) await transaction.delete(links).where(isNull(links.userId));
      else if (hadAdmin)
        throw new StudioError({
          code: "conflict",
          message: "This is the last admin.",
          why: "Nobody would be left to manage the team.",
          fix: "Make someone else an admin first.",
        });
      return result;
    });
  }

  return explained<PeopleStore>({
    async list() {
      const [people, accounts] = await Promise.all([
        db.select().from(user).where(isPresent).orderBy(user.email),
        db.select({ userId: account.userId, providerId: account.providerId }).from(account),
      ]);
      const methods = new Map<string, "password" | "sso">(
        accounts.map(({ userId, providerId }) => [
          userId,
          providerId === PASSWORD ? "password" : "sso",
        ]),
      );
      return people.flatMap(({ id, email, role, databaseRoles, groupRoles, lastSignInAt }) => {
        if (!role) return [];
        return {
          email,
          role,
          databaseRoles,
          ...(Object.keys(groupRoles).length > 0 && { groupRoles }),
          signsInWith: methods.get(id) ?? null,
          lastSignInAt: lastSignInAt?.toISOString() ?? null,
        };
      });
    },
    async grantOf(id) {
      const [person] = await db
        .select()
        .from(user)
        .where(and(isPresent, eq(user.id, id)));
      const lasting = lastingGrantOf(person);
      if (!person || !lasting) return undefined;
      return { name: person.email, ...(await raisedGrant(db, studio, person.email, lasting)) };
    },
    add: (email, grant, password, actor) =>
      change(async (transaction) => {
        const id = await addPerson(transaction, email, grant);
        return password === undefined
          ? newLink(transaction, id, actor)
          : void (await storePassword(transaction, id, password));
      }),
    setGrant: (email, grant, heir) =>
      change(async (transaction) => {
        const { id, role, isRolePinned } = await personNamed(transaction, email);
        await transaction
          .update(user)
          .set({ ...grant, isRolePinned: isRolePinned || role !== grant.role })
          .where(eq(user.id, id));
        return settleBelongings(transaction, email, heir);
      }),
    remove: (email, heir) =>
      change(async (transaction) => {
        const { id } = await personNamed(transaction, email);
        await forgetLogins(transaction, id);
        await transaction
          .update(temporaryRoles)
          .set({ state: "ended" })
          .where(eq(temporaryRoles.holder, email));
        await transaction.update(user).set({ removedAt: new Date() }).where(eq(user.id, id));
        return settleBelongings(transaction, email, heir);
      }),
    newLink: (email, actor) =>
      change(async (transaction) =>
        newLink(transaction, (await personNamed(transaction, email)).id, actor),
      ),
    firstAdminLink: () =>
      change(async (transaction) =>
        (await hasAdmin(transaction)) ? undefined : newLink(transaction, null),
      ),
    changePassword: (...change) => changePassword(db, ...change),
    emailOfLink: async (secret) => (await ownerOfLink(db, secret))?.email ?? null,
    redeemLink: (secret, email, password) =>
      change(async (transaction) => {
        const id =
          (await ownerOfLink(transaction, secret))?.id ??
          (await addPerson(transaction, email, { role: "admin", databaseRoles: {} }));
        await storePassword(transaction, id, password);
      }),
  });
}
