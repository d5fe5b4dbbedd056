// Read by the build and by `npm run dev`. A built app starts from the copy that its build wrote.

/** @type {(phase: string) => import("next").NextConfig} */
export default (phase) => ({
  // Apart, so that `npm run dev` leaves the production build alone.
  distDir: phase === "phase-development-server" ? ".next-dev" : ".next",
  serverExternalPackages: [
    "pg",
    "mysql2",
    "mongodb",
    "ssh2",
    "bson",
    "pg-cursor",
    "pg-copy-streams",
    "yauzl",
    "pino",
    "jiti",
    "libpg-query",
    "jsonc-parser",
    "@supabase/pg-delta",
    "pgsql-deparser",
  ],
  // instrument/ names its files as .js, so that its published types resolve under Node's own rules.
  webpack: (config) => ({
    ...config,
    resolve: { ...config.resolve, extensionAlias: { ".js": [".js", ".ts"] } },
  }),
  outputFileTracingRoot: import.meta.dirname,
  // `npm run typecheck` does this, once.
  typescript: { ignoreBuildErrors: true },
  images: { unoptimized: true },
  // On loopback, compressing costs more time than it saves.
  compress: false,
  poweredByHeader: false,
  devIndicators: false,
  agentRules: false,
  experimental: {
    // Loading every route at start would hold up the first page, and keep routes that nobody uses
    // in memory.
    preloadEntriesOnStart: false,
    agentUpgrade: false,
    serverActions: { bodySizeLimit: "32mb" },
    optimizePackageImports: ["radix-ui"],
  },
});
