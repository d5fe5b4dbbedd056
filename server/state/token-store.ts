import { and, desc, eq, gt, isNull, or, sql } from "drizzle-orm";
import { StudioError } from "../errors";
import type { TokenStore } from "../team/types";
import { tokens } from "./schema";
import { explained, hashOfSecret, newSecret, type StateDb } from "./state";

/** So that a secret scanner, and the gate, know one when they see it. */
const TOKEN_PREFIX = "sluice_";
const NOTE_USE_EVERY_MS = 60_000;

export function createTokenStore(db: StateDb): TokenStore {
  return explained<TokenStore>({
    async list() {
      const rows = await db.select().from(tokens).orderBy(desc(tokens.createdAt));
      return rows.map(({ name, role, databaseRoles, createdBy, createdAt, expiresAt, lastUsedAt, revokedAt }) => ({
        name,
        role,
        databaseRoles,
        createdBy,
        createdAt: createdAt.toISOString(),
        expiresAt: expiresAt?.toISOString() ?? null,
        lastUsedAt: lastUsedAt?.toISOString() ?? null,
        state: revokedAt ? "revoked" : expiresAt && expiresAt <= new Date() ? "expired" : "active",
      }));
    },
    async create(details) {
      const token = newSecret(TOKEN_PREFIX);
      const created = await db
        .insert(tokens)
        .values({ ...details, hash: hashOfSecret(token) })
        .onConflictDoNothing()
        .returning({ id: tokens.id });
      if (created.length) return token;
      throw new StudioError({
        code: "conflict",
        message: `There already is a token named "${details.name}".`,
        why: "The audit log knows a token by its name, so a name is given only once.",
        fix: "Choose another name.",
      });
    },
    async revoke(name) {
      const revoked = await db
        .update(tokens)
        .set({ revokedAt: sql`coalesce(${tokens.revokedAt}, now())` })
        .where(eq(tokens.name, name))
        .returning({ id: tokens.id });
      if (revoked.length === 0)
        throw new StudioError({
          code: "not_found",
          message: `There is no token named "${name}".`,
          why: "None was created under that name.",
          fix: 'See "studio token list".',
        });
    },
    async find(secret) {
      const isValid = and(
        eq(tokens.hash, hashOfSecret(secret)),
        isNull(tokens.revokedAt),
        or(isNull(tokens.expiresAt), gt(tokens.expiresAt, sql`now()`)),
      );
      const [token] = await db.select().from(tokens).where(isValid);
      if (token && Date.now() - Number(token.lastUsedAt) > NOTE_USE_EVERY_MS)
        await db
          .update(tokens)
          .set({ lastUsedAt: new Date() })
          .where(eq(tokens.id, token.id))
          .catch(() => undefined);
      return token;
    },
  });
}
