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
    maxWorkers: 2,
  },
});
