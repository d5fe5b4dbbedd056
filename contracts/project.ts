import type { DatabaseSettings } from "./engine";
import type { ErrorBody } from "./errors";
import type { Settings } from "./settings";

export interface Project extends Settings {
  root: string;
  databases: DatabaseSettings[];
  /** Settings that have no effect. Those of one database are in its own settings. */
  warnings?: ErrorBody[];
}
