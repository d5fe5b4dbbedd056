import { defineConfig } from "vitest/config";

export default defineConfig({
  resolve: { alias: { "@": import.meta.dirname } },
  test: {
    include: ["{server,cli,instrument,lib,components,test}/**/*.test.ts"],
    exclude: ["**/node_modules/**", "test/tools/**"],
    globalSetup: "test/support/global-setup.ts",
    // Generous: these only end a test that hangs. Speed is the benchmark's business.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 20_000 } },
    // More than the two cores, since many tests wait for a server or for a time limit.
    maxWorkers: 3,
  },
});
