import { and, desc, eq, isNotNull, or, sql } from "drizzle-orm";
import type { TokenInfo, TokenStore } from "../../contracts/team";
import { tokenNameOf } from "../access/caller";
import { StudioError } from "../base/errors";
import type { Studio } from "../runtime/studio";
import { adoptBelongings } from "./adopt";
import {
  type Db,
  handOver,
  isActive,
  makersBehind,
  peopleBehind,
  withPeopleLock,
} from "./ownership";
import { tokens } from "./schema";
import { explained, hashOfSecret, newSecret, type StateDb } from "./state";
import { raisedGrant } from "./temporary-role-store";

type Token = typeof tokens.$inferSelect;

/** Lets secret scanners, and the gate, recognise a token. */
const TOKEN_PREFIX = "sluice_";
const NOTE_USE_EVERY_MS = 60_000;

const hasExpired = ({ expiresAt }: Token): boolean => expiresAt !== null && expiresAt <= new Date();

function stateOf(token: Token): TokenInfo["state"] {
  if (token.revokedAt) return "revoked";
  return hasExpired(token) ? "expired" : "active";
}

function infoOf(token: Token): TokenInfo {
  const {
    name,
    role,
    databaseRoles,
    createdBy,
    createdAt,
    expiresAt,
    lastUsedAt,
    owners,
    endedWith,
  } = token;
  return {
    name,
    role,
    databaseRoles,
    createdBy,
    owner: owners?.at(-1) ?? null,
    createdAt: createdAt.toISOString(),
    expiresAt: expiresAt?.toISOString() ?? null,
    lastUsedAt: lastUsedAt?.toISOString() ?? null,
    state: stateOf(token),
    endedWith: hasExpired(token) ? null : endedWith,
  };
}

async function tokenNamed(db: Db, name: string): Promise<Token> {
  const [token] = await db.select().from(tokens).where(eq(tokens.name, name));
  if (token) return token;
  throw new StudioError({
    code: "not_found",
    message: `There is no token named "${name}".`,
    why: "None was created under that name.",
    fix: 'See "studio token list".',
  });
}

async function createToken(db: Db, details: Parameters<TokenStore["create"]>[0]): Promise<string> {
  const token = newSecret(TOKEN_PREFIX);
  const created = await db
    .insert(tokens)
    .values({
      ...details,
      hash: hashOfSecret(token),
      owners: await makersBehind(db, details.createdBy),
    })
    .onConflictDoNothing()
    .returning({ id: tokens.id });
  if (created.length) return token;
  throw new StudioError({
    code: "conflict",
    message: `There already is a token named "${details.name}".`,
    why: "The audit log knows a token by its name, so a name is given only once.",
    fix: "Choose another name.",
  });
}

async function handOverToken(db: Db, name: string, to: string): Promise<void> {
  await adoptBelongings(db);
  const token = await tokenNamed(db, name);
  const mayPass = and(eq(tokens.id, token.id), or(isActive, isNotNull(tokens.endedWith)));
  if (!hasExpired(token) && (await handOver(db, mayPass, to)).length) return;
  throw new StudioError({
    code: "conflict",
    message: `The token "${name}" cannot be handed over.`,
    why: hasExpired(token) ? "It has expired." : "It was revoked for good.",
    fix: "Create a new one.",
  });
}

async function makerOf(db: Db, actor: string): Promise<string> {
  const name = tokenNameOf(actor);
  return name === undefined ? actor : makerOf(db, (await tokenNamed(db, name)).createdBy);
}

export function createTokenStore(db: StateDb, studio: Studio): TokenStore {
  return explained<TokenStore>({
    list: async () => (await db.select().from(tokens).orderBy(desc(tokens.createdAt))).map(infoOf),
    create: (details) => withPeopleLock(db, (transaction) => createToken(transaction, details)),
    handOver: (name, to) =>
      withPeopleLock(db, (transaction) => handOverToken(transaction, name, to)),
    peopleBehind: (actor) => peopleBehind(db, actor),
    makerOf: (actor) => makerOf(db, actor),
    async revoke(name) {
      const { id } = await tokenNamed(db, name);
      await db
        .update(tokens)
        .set({ revokedAt: sql`coalesce(${tokens.revokedAt}, now())`, endedWith: null })
        .where(eq(tokens.id, id));
    },
    async find(secret) {
      const [token] = await db
        .select()
        .from(tokens)
        .where(and(eq(tokens.hash, hashOfSecret(secret)), isActive));
      if (token && Date.now() - Number(token.lastUsedAt) > NOTE_USE_EVERY_MS)
        await db
          .update(tokens)
          .set({ lastUsedAt: new Date() })
          .where(eq(tokens.id, token.id))
          .catch(() => undefined);
      return (
        token && { ...token, ...(await raisedGrant(db, studio, `token:${token.name}`, token)) }
      );
    },
  });
}
