// What tests import as "sluice-studio/testing/vitest".

import { test as base, type TestAPI, type TestContext } from "vitest";
import { finish } from "./finish.js";
import { createTestDatabase, type TestDatabase, type TestDatabaseOptions } from "./index.js";

export interface FixtureOptions extends TestDatabaseOptions {
  /** Default: whether KEEP_FAILED_DATABASES is set. */
  keepOnFailure?: boolean;
}

type Fixture = (
  context: Pick<TestContext, "task">,
  use: (database: TestDatabase) => Promise<void>,
) => Promise<void>;

/** For `test.extend({ db: databaseFixture() })`. */
export function databaseFixture({ keepOnFailure, ...options }: FixtureOptions = {}): Fixture {
  // Vitest reads the first parameter's text, which must be a pattern.
  return async ({ task }, use) => {
    const database = await createTestDatabase(options);
    await use(database);
    await finish(
      database,
      { name: task.name, hasFailed: task.result?.state === "fail" },
      keepOnFailure,
    );
  };
}

/**
 * Vitest's `test`, with a fresh database as `db`. The template is built before the file's tests, so
 * that the first of them does not spend its time limit on that.
 */
export async function testWithDatabase(
  options: FixtureOptions = {},
): Promise<TestAPI<{ db: TestDatabase }>> {
  const { keepOnFailure: _, ...rest } = options;
  // A failure is remembered, and is given to each test that asks for a database.
  await createTestDatabase(rest).then(
    (database) => database.drop(),
    () => undefined,
  );
  return base.extend<{ db: TestDatabase }>({ db: databaseFixture(options) });
}
