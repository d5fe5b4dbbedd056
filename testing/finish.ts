import type { TestDatabase } from "./index.js";

/** Drops a test's database, or keeps that of a failed test if that was asked for. */
export async function finish(
  database: TestDatabase,
  test: { name: string; hasFailed: boolean },
  keepOnFailure = !["", "0", "false"].includes(process.env.KEEP_FAILED_DATABASES ?? ""),
): Promise<void> {
  if (!test.hasFailed || !keepOnFailure) return database.drop();
  // It cannot be kept if the test has dropped it.
  const command = await database.keep(test.name).catch(() => undefined);
  if (!command) return;
  process.stderr.write(
    `\nThe database of "${test.name}" was kept.\n  Open it: ${command}\n  Drop it: npx studio scratch drop ${database.name}\n`,
  );
}
