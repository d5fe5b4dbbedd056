import { createHash } from "node:crypto";
import { and, eq, getTableColumns, inArray, sql } from "drizzle-orm";
import type { UploadStore } from "../../contracts/uploads";
import { StudioError } from "../base/errors";
import { uploadedFiles, uploadedMigrations } from "./schema";
import { explained, type StateDb } from "./state";

const hashOf = (text: string): string => createHash("sha256").update(text).digest("hex");

function lostFileError(path: string): StudioError {
  return new StudioError({
    code: "invalid_migrations",
    message: `The stored copy of ${path} is missing or has changed.`,
    why: "The state database was edited by hand, or restored in part.",
    fix: "Open the request again from its branch.",
  });
}

export function createUploadStore(db: StateDb): UploadStore {
  const isAmong = (hashes: string[]) => inArray(uploadedFiles.hash, hashes);
  return explained<UploadStore>({
    async save(files) {
      const texts = new Map(files.map(({ text }) => [hashOf(text), text]));
      const known = await db
        .select({ hash: uploadedFiles.hash })
        .from(uploadedFiles)
        .where(isAmong([...texts.keys()]));
      for (const { hash } of known) texts.delete(hash);
      if (texts.size === 0) return;
      const rows = [...texts].map(([hash, text]) => ({ hash, text }));
      await db.insert(uploadedFiles).values(rows).onConflictDoNothing();
    },
    async load(files) {
      const rows = await db
        .select()
        .from(uploadedFiles)
        .where(isAmong(files.map(({ hash }) => hash)));
      const texts = new Map(rows.map(({ text }) => [hashOf(text), text]));
      return files.map(({ path, hash }) => {
        const text = texts.get(hash);
        if (text === undefined) throw lostFileError(path);
        return { path, text };
      });
    },
    async record(database, migrations) {
      if (migrations.length === 0) return;
      await db
        .insert(uploadedMigrations)
        .values(migrations.map((migration) => ({ ...migration, database })))
        .onConflictDoUpdate({
          target: [uploadedMigrations.database, uploadedMigrations.id],
          set: {
            request: sql`excluded.request`,
            tool: sql`excluded.tool`,
            hash: sql`excluded.hash`,
            files: sql`excluded.files`,
          },
        });
    },
    async recorded(database) {
      const { database: _, ...columns } = getTableColumns(uploadedMigrations);
      return db
        .select(columns)
        .from(uploadedMigrations)
        .where(eq(uploadedMigrations.database, database))
        .orderBy(uploadedMigrations.request, uploadedMigrations.id);
    },
    async forget(database, ids) {
      await db
        .delete(uploadedMigrations)
        .where(and(eq(uploadedMigrations.database, database), inArray(uploadedMigrations.id, ids)));
    },
  });
}
