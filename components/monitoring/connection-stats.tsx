import type { ReactNode } from "react";
import type { MonitoringCapabilities } from "@/contracts/activity";
import type { Sample } from "@/contracts/monitoring";
import { serverTotal } from "@/lib/pools";
import { live } from "../client/live";
import { useStore } from "../client/store";
import { Badge } from "../ui/badge";
import { Stat } from "../ui/page";
import { conditionOf, OUT_OF_DATE } from "./condition";

export function ConditionBadge({ sample }: { sample: Sample | undefined }): ReactNode {
  const connected = useStore(live, (state) => state.connected);
  const { label, tone, icon } = connected ? conditionOf(sample) : OUT_OF_DATE;
  return (
    <Badge tone={tone} icon={icon}>
      {label}
    </Badge>
  );
}

export function ConnectionStats({
  sample,
  lists,
}: {
  sample: Sample | undefined;
  lists: MonitoringCapabilities["lists"];
}): ReactNode {
  const server = sample?.server;
  const pool = sample?.application ?? sample?.pool;
  return (
    <>
      {lists === "session" ? (
        <Stat label="Connections" value={server?.here ?? "–"} />
      ) : (
        <Stat label="Active" value={server?.hidden === 0 ? server.active : "–"} />
      )}
      <Stat
        label="On server"
        value={server?.max ? serverTotal(server) : "–"}
        unit={server?.max ? `of ${server.max}` : undefined}
      />
      <Stat
        label="Pool busy"
        value={pool?.busy ?? "–"}
        unit={pool?.max ? `of ${pool.max}` : undefined}
      />
      <Stat
        label="Response"
        value={server?.latencyMs.toFixed(1) ?? "–"}
        unit={server ? "ms" : undefined}
      />
    </>
  );
}
