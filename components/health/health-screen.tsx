"use client";

import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { LoaderCircle, RotateCw } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { CheckGroup, CheckResult } from "@/contracts/health";
import { plural } from "@/lib/format";
import { databaseApi, queryString } from "@/lib/paths";
import { errorBodyOf, fetchJson } from "../client/api";
import { clockTime } from "../monitoring/charts/axes";
import { usePageCommands } from "../shell/page-commands";
import { useDatabase } from "../shell/studio-context";
import { Button } from "../ui/button";
import { PageHeader, Panel, PanelPage } from "../ui/page";
import { ErrorNotice, ErrorState, Loading, Notice } from "../ui/states";
import { CheckRow } from "./check-row";

const GROUPS: Record<CheckGroup, string> = {
  connections: "Connections",
  schema: "Schema",
  maintenance: "Maintenance",
  performance: "Performance",
  server: "Server",
  migrations: "Migrations",
};

function useChecks(
  database: string,
  speed: "quick" | "slow",
  run: number,
): UseQueryResult<CheckResult[]> {
  return useQuery({
    queryKey: ["health", database, speed, run],
    queryFn: async ({ signal }) =>
      (
        await fetchJson<{ checks: CheckResult[] }>(
          databaseApi(database, `health${queryString({ speed, cached: String(run === 0) })}`),
          signal,
        )
      ).checks,
    placeholderData: (earlier, query) => (query?.queryKey[1] === database ? earlier : undefined),
  });
}

function withStatus(checks: CheckResult[], wanted: CheckResult["status"]): CheckResult[] {
  return checks.filter(({ status }) => status === wanted);
}

function worstTone(checks: CheckResult[]): "danger" | "warn" | "ok" {
  if (withStatus(checks, "fail").length > 0) return "danger";
  return withStatus(checks, "warn").length > 0 ? "warn" : "ok";
}

function Checks({ title, checks }: { title: string; checks: CheckResult[] }): ReactNode {
  if (checks.length === 0) return null;
  return (
    <Panel title={title}>
      <ul className="divide-y">
        {checks.map((check) => (
          <CheckRow key={check.id} check={check} />
        ))}
      </ul>
    </Panel>
  );
}

function Summary({ checks, action }: { checks: CheckResult[]; action: ReactNode }): ReactNode {
  const failing = withStatus(checks, "fail").length;
  const warning = withStatus(checks, "warn").length;
  const skipped = withStatus(checks, "skipped").length;
  const counts = [
    failing > 0 && plural(failing, "check fails", "checks fail"),
    warning > 0 && plural(warning, "check warns", "checks warn"),
    plural(withStatus(checks, "ok").length, "check passes", "checks pass"),
    skipped > 0 && plural(skipped, "is skipped", "are skipped"),
  ];
  const title = `${counts.filter(Boolean).join(", ")}.`;
  return <Notice tone={worstTone(checks)} title={title} action={action} />;
}

export function HealthScreen(): ReactNode {
  const { name, address, capabilities } = useDatabase();
  const [run, setRun] = useState(0);
  const quick = useChecks(name, "quick", run);
  const slow = useChecks(name, "slow", run);
  const again = (): void => setRun(Date.now());
  usePageCommands([{ label: "Run the health checks again", icon: RotateCw, run: again }]);

  const checks = [...(quick.data ?? []), ...(slow.data ?? [])];
  const problems = [...withStatus(checks, "fail"), ...withStatus(checks, "warn")];
  const comparing = slow.isFetching && capabilities.comparesSchemas && (
    <span className="flex items-center gap-1.5 text-muted">
      <LoaderCircle className="animate-spin" /> Running the slower checks…
    </span>
  );
  return (
    <>
      <PageHeader
        title="Health"
        detail={
          <span className="truncate">
            {name} · {address}
          </span>
        }
      >
        {quick.data && checks.length > 0 && (
          <span className="text-faint text-xs max-sm:hidden">
            Checked at {clockTime(Math.min(...checks.map(({ at }) => at)))}
          </span>
        )}
        <Button icon={RotateCw} busy={quick.isFetching} onClick={again}>
          Run again
        </Button>
      </PageHeader>
      {quick.error && <ErrorState error={quick.error} onRetry={again} />}
      {quick.isPending && <Loading>Running the checks…</Loading>}
      {quick.data && (
        <PanelPage label="Health checks">
          <Summary checks={checks} action={comparing} />
          {slow.error && <ErrorNotice error={errorBodyOf(slow.error)} />}
          <Checks title="Needs attention" checks={problems} />
          {Object.entries(GROUPS).map(([group, title]) => (
            <Checks
              key={group}
              title={title}
              checks={checks.filter(
                (check) =>
                  check.group === group && (check.status === "ok" || check.status === "skipped"),
              )}
            />
          ))}
        </PanelPage>
      )}
    </>
  );
}
