import type { MonitoringCapabilities } from "@/contracts/activity";
import { useDatabase } from "../shell/studio-context";

/** What the open database's engine can show, and whether its statements are SQL. */
export function useMonitoring(): MonitoringCapabilities & { isSql: boolean } {
  const { monitoring, language } = useDatabase().capabilities;
  return { ...monitoring, isSql: language === "sql" };
}
