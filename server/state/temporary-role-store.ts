import { and, desc, eq, gt, isNull, lte } from "drizzle-orm";
import type { Grant } from "../../contracts/roles";
import type { TemporaryRole, TemporaryRoleStore } from "../../contracts/temporary-roles";
import { tokenNameOf } from "../access/caller";
import { withTemporaryRoles } from "../access/temporary-roles";
import type { Studio } from "../runtime/studio";
import { type Db, isActive } from "./ownership";
import { temporaryRoles as roles, tokens, user } from "./schema";
import { explained, type StateDb } from "./state";

type Row = typeof roles.$inferSelect;

const shown = ({ createdAt: _, until, ...row }: Row): TemporaryRole => ({
  ...row,
  until: until.toISOString(),
});

const nowIn = ({ clock }: Studio): Date => new Date(clock.now());

/** Asked for each request, so that a role ends on time whether or not anything has marked it. */
export async function raisedGrant(
  db: Db,
  studio: Studio,
  holder: string,
  lasting: Grant,
): Promise<Grant> {
  const granted = await db
    .select()
    .from(roles)
    .where(
      and(eq(roles.holder, holder), eq(roles.state, "granted"), gt(roles.until, nowIn(studio))),
    )
    .orderBy(roles.createdAt);
  return withTemporaryRoles(lasting, granted, studio.databases.names());
}

export function lastingGrantOf(person: typeof user.$inferSelect | undefined): Grant | undefined {
  if (!person?.role) return undefined;
  return { role: person.role, databaseRoles: { ...person.groupRoles, ...person.databaseRoles } };
}

async function lastingGrantNamed(db: Db, holder: string): Promise<Grant | undefined> {
  const name = tokenNameOf(holder);
  if (name !== undefined) {
    const [token] = await db
      .select()
      .from(tokens)
      .where(and(eq(tokens.name, name), isActive));
    return token;
  }
  const [person] = await db
    .select()
    .from(user)
    .where(and(eq(user.email, holder), isNull(user.removedAt)));
  return lastingGrantOf(person);
}

export function createTemporaryRoleStore(db: StateDb, studio: Studio): TemporaryRoleStore {
  return explained<TemporaryRoleStore>({
    async list() {
      const isToCome = gt(roles.until, nowIn(studio));
      return (await db.select().from(roles).where(isToCome).orderBy(desc(roles.createdAt))).map(
        shown,
      );
    },
    async add({ until, ...role }) {
      const [added] = await db
        .insert(roles)
        .values({ ...role, until: new Date(until) })
        .returning();
      return shown(added as Row);
    },
    async move(id, from, to) {
      const [moved] = await db
        .update(roles)
        .set(to)
        .where(and(eq(roles.id, id), eq(roles.state, from), gt(roles.until, nowIn(studio))))
        .returning();
      return moved && shown(moved);
    },
    async endExpired() {
      const ended = await db
        .update(roles)
        .set({ state: "ended" })
        .where(and(eq(roles.state, "granted"), lte(roles.until, nowIn(studio))))
        .returning();
      return ended.map(shown);
    },
    async presentGrantOf(holder) {
      const lasting = await lastingGrantNamed(db, holder);
      return lasting && raisedGrant(db, studio, holder, lasting);
    },
  });
}
