import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

/**
 * Tests that need the build or a migration tool, and long sweeps of cases. Every other test is
 * quick, and `npm run test:quick` runs it.
 */
const SLOW = ["{cli,test}/**/*.test.ts", "**/*.slow.test.ts"];
/** Installs, other tools' real commands, and sweeps of many cases: `npm run test:long`. */
const LONG = ["**/*.long.test.ts"];
const NOT_TESTS = ["**/node_modules/**", "**/.*/**", "test/tools/**", "dist/**"];

/** The short files come last, so that no core is idle while one long file finishes. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isQuick = (file: TestSpecification): number => Number(file.project.name === "quick");
    return (await super.sort(files)).sort((a, b) => isQuick(a) - isQuick(b));
  }
}

export default defineConfig({
  resolve: { alias: { "@": import.meta.dirname } },
  test: {
    projects: [
      { extends: true, test: { name: "slow", include: SLOW, exclude: [...NOT_TESTS, ...LONG] } },
      { extends: true, test: { name: "long", include: LONG, exclude: NOT_TESTS } },
      {
        extends: true,
        test: {
          name: "quick",
          include: ["**/*.test.ts"],
          exclude: [...NOT_TESTS, ...SLOW, ...LONG],
          env: { SLUICE_TEST_IS_QUICK: "1" },
        },
      },
    ],
    sequence: { sequencer: SlowFirst },
    globalSetup: "test/support/global-setup.ts",
    // Files share their worker's modules, since loading the server takes longer than most files.
    isolate: false,
    // Generous: these only end a test that hangs. Speed is the benchmark's business.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Most polls open a connection, which costs the server as much as a short test.
    expect: { poll: { timeout: 20_000, interval: 150 } },
    // More than the two cores, since many tests wait for a server or for a time limit.
    maxWorkers: 4,
  },
});
