import type { Env, Settings } from "../../contracts/settings";
import { StudioError } from "../base/errors";
import { type ValidConfig, webUrl } from "./config-schema";

const DEFAULTS: Settings = {
  migrations: {
    dir: undefined,
    ignore: [],
    lockTimeoutMs: 2000,
    lockRetries: 5,
    checkTimeoutMs: 10_000,
    rehearsalMaxBytes: 256 * 1024 * 1024,
    rehearsalTimeoutMs: 120_000,
  },
  console: {
    maxRows: 5000,
    timeoutMs: 30_000,
    idleTimeoutMs: 60_000,
    bigTableRows: 100_000,
    lints: {
      "no-where": "warn",
      "no-limit": "warn",
      "select-star": "info",
      "unindexed-predicate": "warn",
      "read-only-write": "error",
    },
  },
  monitoring: { continuous: true },
  proxy: {
    poolSize: 10,
    waitMs: 30_000,
    statementTimeoutMs: 60_000,
    idleTransactionMs: 30_000,
    maxSockets: 50,
  },
  alerts: { webhookUrl: undefined, forMs: 30_000, recoverMs: 60_000, waitMs: 500 },
  health: {
    ignore: [],
    intervalMs: 300_000,
    longQueryMs: 60_000,
    idleTransactionMs: 30_000,
    blockedMs: 5000,
    slowStatementMs: 1000,
    replicationLagMs: 30_000,
  },
};

function webhookFrom({ STUDIO_ALERT_WEBHOOK: url }: Env): string | undefined {
  if (!url || webUrl.safeParse(url).success) return url || undefined;
  throw new StudioError({
    code: "invalid_config",
    message: "STUDIO_ALERT_WEBHOOK is not valid.",
    why: "It must be an http:// or https:// URL, without a user and password.",
    fix: "Correct it, or unset it.",
  });
}

export function settingsFrom(config: ValidConfig, env: Env): Settings {
  const sections = Object.entries(DEFAULTS).map(([name, defaults]) => {
    const given = Object.entries(config[name as keyof Settings] ?? {}).filter(
      ([, value]) => value !== undefined,
    );
    return [name, { ...defaults, ...Object.fromEntries(given) }];
  });
  const settings = Object.fromEntries(sections) as unknown as Settings;
  settings.console.lints = { ...DEFAULTS.console.lints, ...settings.console.lints };
  settings.alerts.webhookUrl ??= webhookFrom(env);
  return settings;
}
