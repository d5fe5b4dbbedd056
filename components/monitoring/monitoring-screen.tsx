"use client";

import { parseAsString, parseAsStringLiteral, useQueryStates } from "nuqs";
import type { ReactNode } from "react";
import { RANGE_NAMES, RANGES, type Range } from "@/lib/time-ranges";
import { useMonitor, useSamples, useWatch } from "../client/live";
import { useDatabase } from "../shell/studio-context";
import { Select } from "../ui/fields";
import { PageHeader, PanelPage } from "../ui/page";
import { Tabs } from "../ui/tabs";
import { ActivityView } from "./activity/activity-view";
import { AlertsView } from "./alerts-view";
import { useZoom } from "./charts/use-zoom";
import { ZoomControl } from "./charts/zoom-control";
import { ConditionBadge } from "./connection-stats";
import { FileScreen } from "./file-screen";
import { IncidentBar } from "./incident-bar";
import { IncidentsPanel } from "./incidents/incident-list";
import { LoadView } from "./load/load-view";
import { PoolsView } from "./pools/pools-view";
import { QueryShapes } from "./queries/query-shapes";
import { TopStatements } from "./queries/top-statements";
import { useMonitoring } from "./use-monitoring";

const URL_STATE = {
  view: parseAsStringLiteral([
    "pools",
    "load",
    "activity",
    "queries",
    "incidents",
    "alerts",
  ]).withDefault("pools"),
  range: parseAsStringLiteral(RANGE_NAMES).withDefault("5m"),
  instance: parseAsString,
};

function ServerScreen(): ReactNode {
  const { name, address, demo } = useDatabase();
  const [{ view, range, instance }, setUrl] = useQueryStates(URL_STATE, { history: "push" });
  useWatch(name);
  const { statementStatistics } = useMonitoring();
  const firing = useMonitor(name)?.alerts.length;
  const zoom = useZoom();
  const hasCharts = view === "pools" || view === "load";
  const tabs = {
    pools: "Pools",
    load: "Load",
    activity: "Activity",
    queries: "Queries",
    incidents: "Incidents",
    alerts: firing ? `Alerts (${firing} firing)` : "Alerts",
  };
  return (
    <>
      <PageHeader
        title="Monitoring"
        detail={
          <span className="truncate">
            {name} · {address}
          </span>
        }
      >
        <ConditionBadge sample={useSamples(name).at(-1)} />
        {hasCharts && (
          <ZoomControl
            zoom={zoom}
            whole={() => ({ from: Date.now() - RANGES[range].spanMs, to: Date.now() })}
          />
        )}
        {((hasCharts && !zoom.window) || (view === "queries" && statementStatistics)) && (
          <Select
            aria-label="Time range"
            value={range}
            onChange={(event) => setUrl({ range: event.target.value as Range })}
          >
            {RANGE_NAMES.map((one) => (
              <option key={one} value={one}>
                Last {RANGES[one].label}
              </option>
            ))}
          </Select>
        )}
      </PageHeader>
      <Tabs
        label="Monitoring"
        value={view}
        tabs={tabs}
        onChange={(next) => setUrl({ view: next })}
        className="flex-1"
      >
        {view === "pools" && (
          <PoolsView
            database={name}
            range={range}
            instance={instance}
            onInstance={(next) => setUrl({ instance: next })}
          />
        )}
        {view === "load" && <LoadView database={name} range={range} />}
        {view === "activity" && <ActivityView database={name} />}
        {view === "queries" && (
          <PanelPage label="Queries">
            <QueryShapes database={name} />
            {statementStatistics && <TopStatements database={name} range={range} />}
          </PanelPage>
        )}
        {view === "incidents" && (
          <PanelPage label="Incident records">
            <IncidentsPanel database={name} />
          </PanelPage>
        )}
        {view === "alerts" && <AlertsView database={name} />}
      </Tabs>
      {demo && <IncidentBar database={name} />}
    </>
  );
}

export function MonitoringScreen(): ReactNode {
  return useDatabase().capabilities.monitoring ? <ServerScreen /> : <FileScreen />;
}
