import type { InstalledTool } from "../../installed-tool";
import type { DraftJob } from "../tool";
import type { DrizzleConfig } from "./config";

export interface Job extends DraftJob {
  /** Where drizzle-kit is run. */
  root: string;
  config: DrizzleConfig;
  tool: InstalledTool;
}
