// The first release recorded no owner for a token or a link, so owners are worked out here. A
// replica that still runs that release can add more at any time.

import { and, desc, eq, gt, inArray, isNotNull, isNull, ne, or, type SQL, sql } from "drizzle-orm";
import { log } from "../base/log";
import { type Db, endBelongingsOf, endTokens, peopleBehind } from "./ownership";
import { auditEntries as entries, links, auditOutcomes as outcomes, tokens, user } from "./schema";

/** Who last did this to a person, by the audit log. */
async function lastActor(
  db: Db,
  email: string,
  deed: SQL | undefined,
): Promise<string | undefined> {
  const isAbout = sql`strpos(${entries.details}, ${`"email":${JSON.stringify(email)}`}) > 0`;
  const [entry] = await db
    .select({ actor: entries.actor })
    .from(entries)
    .innerJoin(outcomes, eq(outcomes.entry, entries.id))
    .where(and(deed, isAbout, eq(outcomes.status, "done")))
    .orderBy(desc(entries.position))
    .limit(1);
  return entry?.actor;
}

/**
 * Returns the tokens that it revoked: those whose maker was once removed, and may have used that
 * token to come back.
 */
async function adoptTokens(db: Db): Promise<string[]> {
  const outlived = new Set<string>();
  // The oldest first, so that a token is judged before those that it made.
  for (const token of await db
    .select()
    .from(tokens)
    .where(isNull(tokens.owners))
    .orderBy(tokens.createdAt)) {
    const owners = await peopleBehind(db, token.createdBy);
    await db.update(tokens).set({ owners }).where(eq(tokens.id, token.id));
    const owner = owners.at(-1);
    const removal = and(eq(entries.action, "user.remove"), gt(entries.at, token.createdAt));
    if (outlived.has(token.createdBy) || (owner && (await lastActor(db, owner, removal))))
      outlived.add(`token:${token.name}`);
  }
  return outlived.size
    ? endTokens(db, inArray(sql`'token:' || ${tokens.name}`, [...outlived]))
    : [];
}

async function adoptLinks(db: Db): Promise<void> {
  const unowned = await db
    .select({ hash: links.hash, email: user.email })
    .from(links)
    .innerJoin(user, eq(user.id, links.userId))
    .where(and(isNull(links.madeBy), gt(links.expiresAt, sql`now()`)));
  for (const { hash, email } of unowned) {
    const actor =
      (await lastActor(db, email, inArray(entries.action, ["user.add", "user.link"]))) ?? "unknown";
    const madeBy = (await peopleBehind(db, actor)).at(-1) ?? actor;
    await db.update(links).set({ madeBy }).where(eq(links.hash, hash));
  }
}

/**
 * Gives each token and link its owner, and revokes those whose owner is not an admin. Call it under
 * `withPeopleLock`.
 */
export async function adoptBelongings(db: Db): Promise<void> {
  const outlived = await adoptTokens(db);
  await adoptLinks(db);
  const others = await db
    .select({ email: user.email })
    .from(user)
    .where(or(isNotNull(user.removedAt), isNull(user.role), ne(user.role, "admin")));
  const emails = others.map(({ email }) => email);
  const orphaned = await endBelongingsOf(db, emails);
  for (const name of [...outlived, ...orphaned.tokens])
    log.warn(
      `The token "${name}" has ended, because its maker was removed or is not an admin. To keep it, run "studio token hand-over ${name} --to EMAIL".`,
    );
}
