import type { ReactNode } from "react";
import type { PoolReading } from "@/contracts/activity";

/** Busy and idle against the limit, in the colours of the charts. */
export function UsageBar({ busy, idle, max }: Omit<PoolReading, "waiting">): ReactNode {
  const width = (count: number): string => `${(100 * count) / Math.max(max, busy + idle, 1)}%`;
  return (
    <span className="flex items-center gap-2.5 tabular-nums">
      <span aria-hidden className="flex h-1.5 w-20 overflow-hidden rounded-full bg-subtle">
        <span style={{ width: width(busy), background: "var(--chart-busy)" }} />
        <span style={{ width: width(idle), background: "var(--chart-idle)" }} />
      </span>
      <span className="min-w-14">
        {busy} <span className="text-faint">of {max || "?"}</span>
      </span>
    </span>
  );
}

export function Waiting({ count }: { count: number }): ReactNode {
  return <span className={count ? "font-semibold text-warn" : undefined}>{count}</span>;
}
