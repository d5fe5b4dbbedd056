"use client";

import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useParams } from "next/navigation";
import { parseAsStringLiteral, useQueryState } from "nuqs";
import type { ReactNode } from "react";
import type { StatementReport } from "@/contracts/statements";
import { formatCount, formatLatency } from "@/lib/format";
import { databaseApi, databasePath } from "@/lib/paths";
import { RANGE_NAMES, RANGES, type Range } from "@/lib/time-ranges";
import { fetchJson } from "../client/api";
import { useDatabase } from "../shell/studio-context";
import { CopyBlock } from "../ui/copy-block";
import { Select } from "../ui/fields";
import { Link } from "../ui/link";
import { PageHeader, Panel, PanelPage, Stat } from "../ui/page";
import { ErrorState, Loading } from "../ui/states";
import { IndexPanel, PlanPanel } from "./advice-panels";
import { TrendCharts } from "./trend-charts";

const REFRESH_MS = 5000;
const RANGE = parseAsStringLiteral(RANGE_NAMES).withDefault("1h");

function Summary({ report: { query, totals } }: { report: StatementReport }): ReactNode {
  const isSql = useDatabase().capabilities.language === "sql";
  const detail = totals ? "Since the server last reset its totals" : "The server has forgotten it";
  return (
    <Panel title="Text and totals" detail={detail}>
      <div className="flex flex-col gap-4 p-4">
        {query === null ? (
          <p className="text-faint">Hidden: your role may not see other people's query text.</p>
        ) : (
          <CopyBlock text={query} isSql={isSql} />
        )}
        {totals && (
          <dl className="grid grid-cols-2 gap-4 md:grid-cols-4">
            <Stat label="Calls" value={formatCount(totals.calls)} />
            <Stat label="Total time" value={formatLatency(totals.totalMs)} />
            <Stat label="Mean time" value={formatLatency(totals.totalMs / (totals.calls || 1))} />
            <Stat label="Rows" value={formatCount(totals.rows)} />
          </dl>
        )}
      </div>
    </Panel>
  );
}

export function StatementScreen(): ReactNode {
  const { name } = useDatabase();
  const { id } = useParams<{ id: string }>();
  const [range, setRange] = useQueryState("range", RANGE);
  const { data, error, refetch } = useQuery({
    queryKey: ["statement", name, id, range],
    queryFn: ({ signal }) =>
      fetchJson<StatementReport>(databaseApi(name, `statements/${id}?range=${range}`), signal),
    refetchInterval: REFRESH_MS,
    placeholderData: keepPreviousData,
  });
  return (
    <>
      <PageHeader
        title="Statement"
        detail={<span className="truncate font-mono text-xs">{id}</span>}
      >
        <Link
          href={databasePath(name, "monitoring?view=queries")}
          className="whitespace-nowrap px-2 text-accent hover:underline"
        >
          All statements
        </Link>
        <Select
          aria-label="Time range"
          value={range}
          onChange={(event) => setRange(event.target.value as Range)}
        >
          {RANGE_NAMES.map((one) => (
            <option key={one} value={one}>
              Last {RANGES[one].label}
            </option>
          ))}
        </Select>
      </PageHeader>
      {error && <ErrorState error={error} onRetry={() => void refetch()} />}
      {!data && !error && <Loading>Reading the server's statistics…</Loading>}
      {data && !error && (
        <PanelPage label="Statement">
          <Summary report={data} />
          <Panel title="Trend" detail={`The last ${RANGES[range].label}`}>
            <TrendCharts trend={data.trend} range={range} />
          </Panel>
          <PlanPanel id={id} />
          <IndexPanel id={id} />
        </PanelPage>
      )}
    </>
  );
}
