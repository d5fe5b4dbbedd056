import type { ReactNode } from "react";
import { serverTotal } from "@/lib/pools";
import type { Sample } from "@/server/types";
import { Badge } from "../ui/badge";
import { Stat } from "../ui/page";
import { conditionOf } from "./condition";

export function ConditionBadge({ sample }: { sample: Sample | undefined }): ReactNode {
  const { label, tone, icon } = conditionOf(sample);
  return (
    <Badge tone={tone} icon={icon}>
      {label}
    </Badge>
  );
}

export function ConnectionStats({ sample }: { sample: Sample | undefined }): ReactNode {
  const server = sample?.server;
  const pool = sample?.application ?? sample?.pool;
  return (
    <>
      <Stat label="Connections" value={server?.here ?? "–"} />
      <Stat
        label="On server"
        value={server ? serverTotal(server) : "–"}
        unit={server ? `of ${server.max}` : undefined}
      />
      <Stat label="Pool busy" value={pool?.busy ?? "–"} unit={pool?.max ? `of ${pool.max}` : undefined} />
      <Stat label="Response" value={server?.latencyMs.toFixed(1) ?? "–"} unit={server ? "ms" : undefined} />
    </>
  );
}
