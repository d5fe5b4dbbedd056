"use client";

import { useQuery } from "@tanstack/react-query";
import { Copy, Download, List } from "lucide-react";
import { useParams } from "next/navigation";
import type { ReactNode } from "react";
import type { Incident } from "@/contracts/incidents";
import { incidentAsMarkdown } from "@/lib/incident-markdown";
import { INTERRUPTED, incidentLength } from "@/lib/incidents";
import { databaseApi, databasePath, incidentPath } from "@/lib/paths";
import { fetchJson } from "../../client/api";
import { useDatabase } from "../../shell/studio-context";
import { Button, ButtonLink } from "../../ui/button";
import { copyText } from "../../ui/copy-block";
import { Moment } from "../../ui/moment";
import { Card, PageHeader, PanelPage, Stat } from "../../ui/page";
import { ErrorNotice, ErrorState, Loading, Notice } from "../../ui/states";
import { DiagnosisCard } from "../pools/diagnoses";
import { IncidentCharts } from "./incident-charts";
import { HeldPanel, LockTreePanel, MigrationsPanel, SessionsPanel } from "./incident-evidence";
import { IncidentState } from "./incident-list";

const REFRESH_MS = 2000;
/** A little longer than a record's charts go on growing after its end. */
const GROWS_MS = 65_000;

const moment = (at: number): ReactNode => <Moment at={new Date(at).toISOString()} exact />;

function Record({ incident }: { incident: Incident }): ReactNode {
  const { monitoring } = useDatabase().capabilities;
  const { startedAt, endedAt, interrupted, diagnoses, error, title, summary } = incident;
  return (
    <PanelPage label="Incident">
      <Card aria-label="Times">
        <dl className="flex flex-wrap gap-x-16 gap-y-3 p-4">
          <Stat label="Began" value={moment(startedAt)} />
          <Stat
            label={interrupted ? "Last seen" : "Ended"}
            value={endedAt === null ? "Not yet" : moment(endedAt)}
          />
          <Stat label="Lasted" value={incidentLength(incident)} />
        </dl>
      </Card>
      {interrupted && <Notice tone="warn" title={INTERRUPTED} />}
      {diagnoses.map((diagnosis) => (
        <DiagnosisCard key={diagnosis.key} diagnosis={diagnosis} />
      ))}
      {diagnoses.length === 0 && error && <ErrorNotice error={error} />}
      {diagnoses.length === 0 && !error && (
        <Notice tone="warn" title={title}>
          {summary}
        </Notice>
      )}
      <LockTreePanel incident={incident} />
      <HeldPanel incident={incident} />
      <MigrationsPanel incident={incident} />
      <IncidentCharts incident={incident} />
      {monitoring && <SessionsPanel incident={incident} />}
    </PanelPage>
  );
}

function MarkdownButtons({ incident }: { incident: Incident }): ReactNode {
  const { language } = useDatabase().capabilities;
  const { database, id } = incident;
  const markdown = (): string =>
    incidentAsMarkdown(incident, {
      url: location.origin + incidentPath(database, id),
      isSql: language === "sql",
    });
  function download(): void {
    const link = document.createElement("a");
    link.href = databaseApi(database, `incidents/${id}/markdown`);
    link.download = `incident-${id}.md`;
    link.click();
  }
  return (
    <>
      <Button icon={Copy} onClick={() => copyText(markdown())}>
        Copy as Markdown
      </Button>
      <Button icon={Download} onClick={download}>
        Download
      </Button>
    </>
  );
}

export function IncidentScreen(): ReactNode {
  const { name } = useDatabase();
  const { id } = useParams<{ id: string }>();
  const { data, error, refetch } = useQuery({
    queryKey: ["incidents", name, id],
    queryFn: ({ signal }) => fetchJson<Incident>(databaseApi(name, `incidents/${id}`), signal),
    refetchInterval: ({ state }) =>
      state.data !== undefined && Date.now() - state.data.lastSeenAt < GROWS_MS && REFRESH_MS,
  });
  return (
    <>
      <PageHeader
        title={data ? `Incident: ${data.title}` : "Incident"}
        detail={data && <IncidentState incident={data} />}
      >
        {data && <MarkdownButtons incident={data} />}
        <ButtonLink href={databasePath(name, "monitoring?view=incidents")} icon={List}>
          All incidents
        </ButtonLink>
      </PageHeader>
      {data && <Record incident={data} />}
      {!data && error && <ErrorState error={error} onRetry={refetch} />}
      {!data && !error && <Loading>Reading the incident…</Loading>}
    </>
  );
}
