// Tokens and one-time links belong to the admin behind them, and end when that person stops being
// an admin.

import { and, eq, gt, inArray, isNull, ne, or, type SQL, sql } from "drizzle-orm";
import { tokenNameOf } from "../access/caller";
import { StudioError } from "../base/errors";
import { links, tokens, user } from "./schema";
import { LOCK_SPACE, LOCKS, type StateDb } from "./state";

export type Db = Pick<StateDb, "select" | "insert" | "update" | "delete" | "$count" | "execute">;

export const isActive = and(
  isNull(tokens.revokedAt),
  or(isNull(tokens.expiresAt), gt(tokens.expiresAt, sql`now()`)),
);

const owner = sql<string>`${tokens.owners} ->> -1`;

/** One change at a time, so that no token or link is made while its owner is being removed. */
export function withPeopleLock<T>(db: StateDb, work: (transaction: Db) => Promise<T>): Promise<T> {
  return db.transaction(async (transaction) => {
    await transaction.execute(sql`SELECT pg_advisory_xact_lock(${LOCK_SPACE}, ${LOCKS.people})`);
    return work(transaction);
  });
}

export async function isAdmin(db: Db, email: string): Promise<boolean> {
  return (
    (await db.$count(
      user,
      and(eq(user.email, email), isNull(user.removedAt), eq(user.role, "admin")),
    )) > 0
  );
}

/**
 * The people responsible for a caller, the current one last. Empty for a command run on the server
 * itself.
 */
export async function peopleBehind(db: Db, actor: string): Promise<string[]> {
  const name = tokenNameOf(actor);
  if (name === undefined) return (await db.$count(user, eq(user.email, actor))) ? [actor] : [];
  const [token] = await db.select().from(tokens).where(eq(tokens.name, name));
  return token ? (token.owners ?? peopleBehind(db, token.createdBy)) : [];
}

/**
 * The same for someone who is creating a token or a link. They may have lost that right since their
 * request arrived.
 */
export async function makersBehind(db: Db, actor: string): Promise<string[]> {
  const people = await peopleBehind(db, actor);
  const present = people.at(-1);
  if (present === undefined || (await isAdmin(db, present))) return people;
  throw new StudioError({
    code: "forbidden",
    message: `${present} is not an admin.`,
    why: "Tokens and links belong to an admin.",
    fix: "Ask an admin of this studio.",
  });
}

/** Returns the names of the tokens that it revoked. */
export async function endTokens(db: Db, which: SQL | undefined): Promise<string[]> {
  const ended = await db
    .update(tokens)
    .set({ revokedAt: sql`now()`, endedWith: owner })
    .where(and(isActive, which))
    .returning({ name: tokens.name });
  return ended.map(({ name }) => name).sort();
}

/** Ends the tokens of these people, and the links that they made for others. */
export async function endBelongingsOf(
  db: Db,
  emails: string[],
): Promise<{ tokens: string[]; links: string[] }> {
  const invited = await db
    .select({ hash: links.hash, email: user.email })
    .from(links)
    .innerJoin(user, eq(user.id, links.userId))
    .where(
      and(
        inArray(links.madeBy, emails),
        ne(user.email, links.madeBy),
        gt(links.expiresAt, sql`now()`),
      ),
    );
  const hashes = invited.map(({ hash }) => hash);
  await db.delete(links).where(inArray(links.hash, hashes));
  return {
    tokens: await endTokens(db, inArray(owner, emails)),
    links: invited.map(({ email }) => email).sort(),
  };
}

/** Returns the names of the tokens that it handed over. */
export async function handOver(db: Db, which: SQL | undefined, to: string): Promise<string[]> {
  if (!(await isAdmin(db, to)))
    throw new StudioError({
      code: "invalid_input",
      message: `Tokens cannot be handed over to ${to}.`,
      why: "A token belongs to an admin, and nobody with that address is one, or would stay one.",
      fix: 'Choose another admin from "studio user list".',
    });
  const handed = await db
    .update(tokens)
    .set({
      owners: sql`(${tokens.owners} - ${to}::text) || to_jsonb(${to}::text)`,
      revokedAt: null,
      endedWith: null,
    })
    .where(which)
    .returning({ name: tokens.name });
  return handed.map(({ name }) => name).sort();
}

export const handOverTokensOf = (db: Db, from: string, to: string): Promise<string[]> =>
  handOver(db, and(isActive, eq(owner, from)), to);
