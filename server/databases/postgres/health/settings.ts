import type { PostgresCheck } from "./check";

/** By name: the risky value, what it risks, and the sound value. */
const RISKS: Record<string, [risky: string, risk: string, sound: string]> = {
  fsync: ["off", "A power cut can corrupt the whole database.", "on"],
  full_page_writes: ["off", "A crash can leave torn pages.", "on"],
  synchronous_commit: [
    "off",
    "A crash loses the last commits, which clients were told are safe.",
    "on",
  ],
  autovacuum: ["off", "Dead rows pile up, and statistics go stale.", "on"],
  track_counts: ["off", "Autovacuum cannot see what needs it.", "on"],
  zero_damaged_pages: ["on", "A damaged page is wiped instead of reported.", "off"],
  ignore_checksum_failure: ["on", "Corrupt pages are read as if they were sound.", "off"],
  enable_indexscan: ["off", "The planner avoids indexes.", "on"],
  enable_seqscan: ["off", "The planner uses an index even where it is slower.", "on"],
  standard_conforming_strings: [
    "off",
    "A backslash escapes a quote, which clients may not expect.",
    "on",
  ],
  password_encryption: ["md5", "New passwords are stored with a broken hash.", "'scram-sha-256'"],
};

/**
 * A value for the database or the role hides the server's, so it must be undone where it was set.
 */
const SETTINGS = `
  SELECT name, setting AS value, CASE source
      WHEN 'database' THEN format('ALTER DATABASE %I', current_database()) WHEN 'user' THEN format('ALTER ROLE %I', session_user)
      WHEN 'database user' THEN format('ALTER ROLE %I IN DATABASE %I', session_user, current_database()) END AS scope,
    source = 'command line' AS "isFlag"
  FROM pg_settings WHERE name = ANY ($1) AND source NOT IN ('session', 'client') ORDER BY array_position($1, name)`;

export const settings: PostgresCheck = {
  id: "settings",
  title: "Risky settings",
  group: "server",
  async run(session) {
    const found = await session.select<{
      name: string;
      value: string;
      scope: string | null;
      isFlag: boolean;
    }>(SETTINGS, [Object.keys(RISKS)]);
    return {
      summary: `None of ${found.length} settings that risk data or speed is changed for the worse.`,
      findings: found.flatMap(({ name, value, scope, isFlag }) => {
        const [risky, risk, sound] = RISKS[name] ?? [];
        if (value !== risky) return [];
        const serverWide = `${isFlag ? "-- First take it off the server's command line.\n" : ""}ALTER SYSTEM SET ${name} = ${sound};\nSELECT pg_reload_conf();`;
        return {
          severity: "warn" as const,
          object: name,
          message: `It is ${value}. ${risk}`,
          fix: scope ? `${scope} RESET ${name};` : serverWide,
        };
      }),
    };
  },
};
