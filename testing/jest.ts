// The Jest environment "sluice-studio/testing/jest".

import { createRequire } from "node:module";
import { join } from "node:path";
import { setVariables } from "../server/scratch/seed-function";
import { finish } from "./finish.js";
import { createTestDatabase, type TestDatabase, type TestDatabaseOptions } from "./index.js";

interface JestConfig {
  projectConfig: { rootDir: string; testEnvironmentOptions: Record<string, unknown> };
}

interface NodeEnvironment {
  global: { process: NodeJS.Process; testDatabase?: TestDatabase };
  setup(): Promise<void>;
  teardown(): Promise<void>;
}

interface TestEvent {
  name: string;
  test?: { name: string; errors: unknown[]; concurrent?: boolean };
}

type EnvironmentClass = new (config: JestConfig, context: { testPath: string }) => NodeEnvironment;

/** The one that belongs to the running Jest, whichever version that is. */
function nodeEnvironment(): EnvironmentClass {
  const places = [join(process.cwd(), "package.json"), process.argv[1] ?? "", import.meta.url];
  for (const place of places) {
    try {
      return createRequire(place)("jest-environment-node").TestEnvironment;
    } catch {
      // The next place may have it.
    }
  }
  throw new Error("jest-environment-node was not found. Install it beside Jest.");
}

/**
 * Each file has a database, for code that connects as it is imported. Each test has another, unless
 * `scope` is "file". The current one is `testDatabase`, and DATABASE_URL leads to it.
 */
export default class DatabaseEnvironment extends nodeEnvironment() {
  private readonly options: TestDatabaseOptions;
  private readonly keepOnFailure: boolean | undefined;
  private readonly isPerTest: boolean;
  private readonly path: string;
  private ofFile: TestDatabase | undefined;
  private ofTest: TestDatabase | undefined;
  private hasFailed = false;

  constructor(config: JestConfig, context: { testPath: string }) {
    super(config, context);
    const { rootDir, testEnvironmentOptions } = config.projectConfig;
    const given = testEnvironmentOptions.database ?? {};
    const {
      scope = "test",
      keepOnFailure,
      ...options
    } = given as { scope?: string; keepOnFailure?: boolean };
    if (!["test", "file"].includes(scope))
      throw new Error('database.scope must be "test" or "file".');
    this.options = { cwd: rootDir, ...options };
    this.keepOnFailure = keepOnFailure;
    this.isPerTest = scope === "test";
    this.path = context.testPath;
  }

  private show(database: TestDatabase): void {
    this.global.testDatabase = database;
    setVariables(this.global.process.env, database.env);
  }

  override async setup(): Promise<void> {
    await super.setup();
    this.ofFile = await createTestDatabase(this.options);
    this.show(this.ofFile);
  }

  async handleTestEvent({ name, test }: TestEvent): Promise<void> {
    if (!test) return;
    // Concurrent tests share their globals, so they share the file's database.
    const hasOwn = this.isPerTest && !test.concurrent;
    if (name === "test_started" && hasOwn) {
      this.ofTest = await createTestDatabase(this.options);
      this.show(this.ofTest);
    }
    if (name !== "test_done") return;
    const hasFailed = test.errors.length > 0;
    this.hasFailed ||= hasFailed && !hasOwn;
    if (!hasOwn || !this.ofTest || !this.ofFile) return;
    this.show(this.ofFile);
    await finish(this.ofTest, { name: test.name, hasFailed }, this.keepOnFailure);
  }

  override async teardown(): Promise<void> {
    const { ofFile, path: name, hasFailed } = this;
    await super.teardown();
    if (ofFile) await finish(ofFile, { name, hasFailed }, this.keepOnFailure);
  }
}
