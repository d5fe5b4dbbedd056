"use client";

import type { ReactNode } from "react";
import { useSamples } from "../client/live";
import { useDatabase } from "../shell/studio-context";
import { Card, PageHeader, ScrollArea, Stat } from "../ui/page";
import { ErrorNotice, Notice } from "../ui/states";
import { PoolChart, ServerChart } from "./connection-charts";
import { ConditionBadge, ConnectionStats } from "./connection-stats";

export function MonitoringScreen(): ReactNode {
  const { name, engine, address } = useDatabase();
  const latest = useSamples(name).at(-1);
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
        <ConditionBadge sample={latest} />
      </PageHeader>
      <ScrollArea label="Connection charts">
        <div className="mx-auto flex max-w-7xl flex-col gap-4 p-4">
          {latest?.error && <ErrorNotice error={latest.error} />}
          {Boolean(latest?.server?.hidden) && (
            <Notice tone="neutral" title="The state of other roles' connections is hidden.">
              To see it, have an administrator run: GRANT pg_read_all_stats TO &lt;role&gt;;
            </Notice>
          )}
          <Card className="p-4">
            <dl className="grid grid-cols-2 gap-4 md:grid-cols-6">
              <ConnectionStats sample={latest} />
              <Stat label="Waiting for the pool" value={latest?.pool.waiting ?? "–"} />
              <Stat label={engine} value={latest?.server?.version ?? "–"} />
            </dl>
          </Card>
          <Card className="p-4">
            <ServerChart database={name} />
          </Card>
          <Card className="p-4">
            <PoolChart database={name} />
          </Card>
        </div>
      </ScrollArea>
    </>
  );
}
