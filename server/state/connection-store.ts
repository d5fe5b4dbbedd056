import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from "node:crypto";
import { and, eq } from "drizzle-orm";
import type { ConnectionDetails, ConnectionStore } from "../../contracts/connections";
import { connections } from "./schema";
import { explained, type StateDb } from "./state";

const FORMAT = "v1";

/** Each value has a salt of its own. The name is part of the key, so rows cannot be swapped. */
function keyAndNonce(secret: string, salt: Buffer, name: string): [Buffer, Buffer] {
  const bytes = Buffer.from(hkdfSync("sha256", secret, salt, `connection ${name}`, 44));
  return [bytes.subarray(0, 32), bytes.subarray(32)];
}

function seal(secret: string, name: string, details: ConnectionDetails): string {
  const salt = randomBytes(24);
  const cipher = createCipheriv("aes-256-gcm", ...keyAndNonce(secret, salt, name));
  const body = Buffer.concat([cipher.update(JSON.stringify(details)), cipher.final()]);
  const parts = [salt, body, cipher.getAuthTag()].map((part) => part.toString("base64"));
  return [FORMAT, ...parts].join(".");
}

function unseal(secret: string, name: string, sealed: string): ConnectionDetails | undefined {
  const [format, ...parts] = sealed.split(".");
  const [salt, body, tag] = parts.map((part) => Buffer.from(part, "base64"));
  if (format !== FORMAT || !salt || !body || !tag) return undefined;
  try {
    const decipher = createDecipheriv("aes-256-gcm", ...keyAndNonce(secret, salt, name), {
      authTagLength: 16,
    }).setAuthTag(tag);
    return JSON.parse(Buffer.concat([decipher.update(body), decipher.final()]).toString());
  } catch {
    return undefined;
  }
}

export function createConnectionStore(db: StateDb, secret: string): ConnectionStore {
  return explained<ConnectionStore>({
    async list() {
      const rows = await db.select().from(connections).orderBy(connections.name);
      return rows.map(({ name, sealed, changedBy }) => ({
        name,
        version: sealed,
        changedBy,
        details: unseal(secret, name, sealed),
      }));
    },
    async add(name, details, changedBy) {
      const added = await db
        .insert(connections)
        .values({ name, sealed: seal(secret, name, details), changedBy })
        .onConflictDoNothing()
        .returning({ name: connections.name });
      return added.length > 0;
    },
    async replace({ name, version }, details, changedBy) {
      const replaced = await db
        .update(connections)
        .set({ sealed: seal(secret, name, details), changedBy, updatedAt: new Date() })
        .where(and(eq(connections.name, name), eq(connections.sealed, version)))
        .returning({ name: connections.name });
      return replaced.length > 0;
    },
    remove: async (name) => void (await db.delete(connections).where(eq(connections.name, name))),
  });
}
