import { type ReactNode, useMemo, useRef } from "react";
import type { Load, LoadPart, LoadStatement } from "@/contracts/load";
import { databasePath, encodeSegment } from "@/lib/paths";
import { useDatabase } from "../../shell/studio-context";
import { DataTable, type TableColumn } from "../../ui/data-table";
import { Link } from "../../ui/link";
import { withGaps } from "../charts/axes";
import { Chart } from "../charts/chart";
import { type ChartDefinition, COUNT, type Series } from "../charts/definitions";
import type { Timeline } from "../charts/time-plot";
import { QueryText } from "../query-text";
import { UnseenNotice } from "../unseen-notice";

const LABEL_LENGTH = 30;
const OTHER: Series = {
  label: "Other",
  color: "var(--chart-idle)",
  optional: true,
  read: (values) => (values.sampled ? (values.other ?? 0) : undefined),
};

type Slots = Map<string, number>;

const colorOf = (slots: Slots, key: string): string => `var(--chart-${slots.get(key)})`;

/** Numbers the parts from 1. Each keeps its number, and so its colour, while it is charted. */
function useSlots(parts: LoadPart[]): Slots {
  const before = useRef<Slots>(new Map());
  return useMemo(() => {
    const slots = new Map(
      [...before.current].filter(([key]) => parts.some((one) => one.key === key)),
    );
    for (const { key } of parts.filter((part) => !slots.has(part.key))) {
      const taken = [...slots.values()];
      slots.set(key, parts.findIndex((_, index) => !taken.includes(index + 1)) + 1);
    }
    before.current = slots;
    return slots;
  }, [parts]);
}

function loadChart(title: string, slots: Slots, labelOf: (key: string) => string): ChartDefinition {
  const series = [...slots.keys()].map(
    (key): Series => ({
      label: labelOf(key),
      color: colorOf(slots, key),
      read: (values) => (values.sampled ? (values[key] ?? 0) : undefined),
    }),
  );
  const look = { unit: "active sessions", source: "server", stacked: true } as const;
  return { title, ...look, series: [...series, OTHER], ...COUNT };
}

function useBands(load: Load, frame: Timeline, by: "waits" | "statements"): Timeline {
  return useMemo(() => {
    const points = load.points.map((point) => ({
      at: point.at,
      server: { ...point[by], sampled: 1 },
    }));
    return { ...frame, stepMs: load.stepMs, points: withGaps(points, load.stepMs) };
  }, [load, frame, by]);
}

function columnsOf(database: string, slots: Slots): TableColumn<LoadStatement>[] {
  return [
    {
      heading: "Band",
      cell: ({ key }) => (
        <span className="flex items-center gap-1.5 tabular-nums">
          <span className="size-2 rounded-xs" style={{ background: colorOf(slots, key) }} />
          {slots.get(key)}
        </span>
      ),
    },
    { heading: "Statement", wide: true, cell: ({ query }) => <QueryText query={query} /> },
    { heading: "Mostly", cell: ({ wait }) => wait },
    { heading: "Mean sessions", numeric: true, cell: ({ load }) => COUNT.format(load) },
    { heading: "Share", numeric: true, cell: ({ share }) => `${Math.round(100 * share)}%` },
    {
      heading: "Page",
      unlabelled: true,
      cell: ({ statementId }) =>
        statementId && (
          <Link
            href={databasePath(database, `statements/${encodeSegment(statementId)}`)}
            className="text-accent hover:underline"
          >
            Trend and plan
          </Link>
        ),
    },
  ];
}

/** Active sessions by wait and by statement. `frame` gives the charts their window and marks. */
export function LoadCharts({ load, frame }: { load: Load; frame: Timeline }): ReactNode {
  const { name } = useDatabase();
  const waitSlots = useSlots(load.waits);
  const slots = useSlots(load.statements);
  const byWait = useBands(load, frame, "waits");
  const byStatement = useBands(load, frame, "statements");
  function labelOf(key: string): string {
    const query = load.statements.find((one) => one.key === key)?.query;
    if (!query) return `Statement ${slots.get(key)}`;
    return `${slots.get(key)}. ${query.slice(0, LABEL_LENGTH)}${query.length > LABEL_LENGTH ? "…" : ""}`;
  }
  return (
    <>
      <div className="grid gap-4 border-b p-4">
        {load.limited && <UnseenNotice title="The load may be higher." unseen={load.limited} />}
        <Chart
          chart={loadChart("Load by wait event", waitSlots, String)}
          timeline={byWait}
          size="large"
        />
        <Chart
          chart={loadChart("Load by statement", slots, labelOf)}
          timeline={byStatement}
          size="large"
        />
      </div>
      <DataTable
        label="Statements by load"
        columns={columnsOf(name, slots)}
        rows={load.statements}
        keyOf={({ key }) => key}
        empty="No sample caught a statement running."
      />
    </>
  );
}
