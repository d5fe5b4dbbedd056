import type {
  AlertsConfig,
  ConsoleConfig,
  HealthConfig,
  LintRule,
  LintSeverity,
  MigrationsConfig,
  MonitoringConfig,
  ProxyConfig,
} from "./define-config";

/** The config's sections, with their defaults filled in. */
export interface Settings {
  /** `dir` is undefined when the folder is to be found by convention. */
  migrations: Required<Omit<MigrationsConfig, "dir" | "rehearseWithData">> & {
    dir: string | undefined;
    rehearseWithData?: boolean;
  };
  console: Required<Omit<ConsoleConfig, "lints">> & { lints: Record<LintRule, LintSeverity> };
  monitoring: Required<MonitoringConfig>;
  proxy: Required<ProxyConfig>;
  alerts: Required<Omit<AlertsConfig, "webhookUrl">> & { webhookUrl: string | undefined };
  health: Required<HealthConfig>;
}

export type Env = Record<string, string | undefined>;
