import { HeartPulse } from "lucide-react";
import type { ReactNode } from "react";
import { databasePath } from "@/lib/paths";
import { useSamples } from "../client/live";
import { useDatabase } from "../shell/studio-context";
import { ButtonLink } from "../ui/button";
import { PageHeader, Panel } from "../ui/page";
import { ErrorNotice } from "../ui/states";
import { AlertsView } from "./alerts-view";
import { ConditionBadge } from "./connection-stats";
import { FileStats } from "./file-stats";
import { IncidentsPanel } from "./incidents/incident-list";

/** Monitoring for a database that has no server. */
export function FileScreen(): ReactNode {
  const { name, engine, address } = useDatabase();
  const sample = useSamples(name).at(-1);
  return (
    <>
      <PageHeader
        title="Alerts"
        detail={
          <span className="truncate">
            {name} · {address}
          </span>
        }
      >
        <ConditionBadge sample={sample} />
      </PageHeader>
      <AlertsView database={name}>
        <Panel
          title="File"
          detail={`${engine} has no server, so there are no pools, sessions or query statistics to watch`}
          action={
            <ButtonLink href={databasePath(name, "health")} icon={HeartPulse}>
              Health checks
            </ButtonLink>
          }
        >
          <div className="p-4">
            {sample?.error ? (
              <ErrorNotice error={sample.error} />
            ) : (
              <dl className="flex flex-wrap gap-x-16 gap-y-3">
                <FileStats sample={sample} />
              </dl>
            )}
          </div>
        </Panel>
        <IncidentsPanel database={name} />
      </AlertsView>
    </>
  );
}
