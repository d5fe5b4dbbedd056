import { defineConfig } from "vitest/config";

/**
 * These fill the studio's process-wide state, so each file needs a process of its own. The others
 * share theirs.
 */
const STATEFUL =
  "server/**/{access,config,console,health,http,monitoring,state,transfer}/**/*.test.ts";
const NOT_TESTS = ["**/node_modules/**", "test/tools/**"];

export default defineConfig({
  resolve: { alias: { "@": import.meta.dirname } },
  test: {
    projects: [
      { extends: true, test: { name: "isolated", include: [STATEFUL], exclude: NOT_TESTS } },
      {
        extends: true,
        test: {
          name: "shared",
          include: ["{server,cli,instrument,lib,components,test}/**/*.test.ts"],
          exclude: [...NOT_TESTS, STATEFUL],
          isolate: false,
        },
      },
    ],
    globalSetup: "test/support/global-setup.ts",
    // Generous: these only end a test that hangs. Speed is the benchmark's business.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Most polls open a connection, which costs the server as much as a short test.
    expect: { poll: { timeout: 20_000, interval: 150 } },
    // More than the two cores, since many tests wait for a server or for a time limit.
    maxWorkers: 3,
  },
});
