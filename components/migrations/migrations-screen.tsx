"use client";

import { FolderSearch } from "lucide-react";
import type { ReactNode } from "react";
import type { SourceKind } from "@/server/types";
import { useDatabase } from "../shell/studio-context";
import { Badge } from "../ui/badge";
import { PageHeader } from "../ui/page";
import { EmptyState, ErrorNotice, ErrorState, Loading } from "../ui/states";
import { HistoryWorkspace } from "./history-workspace";
import { summarize } from "./states";
import { useMigrationsOverview } from "./use-migrations";

const SOURCE_NAMES: Record<SourceKind, string> = {
  sql: "SQL folder",
  drizzle: "Drizzle",
  prisma: "Prisma Migrate",
  "prisma-next": "Prisma Next",
};
const POLL_MS = 1500;

export function MigrationsScreen(): ReactNode {
  const { name } = useDatabase();
  const { data: overview, error, refetch } = useMigrationsOverview(POLL_MS);
  const environment = overview?.environments.find(({ database }) => database === name);
  const summary = environment && summarize(environment);

  function body(): ReactNode {
    if (!overview)
      return error ? <ErrorState error={error} onRetry={refetch} /> : <Loading>Reading the migrations…</Loading>;
    if (environment && overview.nodes.length + (environment.standing?.migrations.length ?? 0) > 0)
      return <HistoryWorkspace key={name} overview={overview} environment={environment} />;
    return (
      overview.problems.length === 0 && (
        <EmptyState icon={FolderSearch} title="No migrations yet">
          Put files such as <code className="font-mono text-ink text-xs">migrations/0001_init.sql</code> in the project,
          or start the studio with <code className="font-mono text-ink text-xs">--dir</code>. They appear here as you
          save them.
        </EmptyState>
      )
    );
  }

  const source = overview?.source && (
    <>
      <Badge>{SOURCE_NAMES[overview.source]}</Badge>
      <span className="truncate text-xs" title={overview.dir ?? undefined}>
        {overview.dir?.split(/[\\/]/).slice(-2).join("/")}
      </span>
    </>
  );
  return (
    <>
      <PageHeader title="Migrations" detail={source}>
        <span className="truncate text-muted">{name}</span>
        {summary && (
          <Badge tone={summary.tone} icon={summary.icon}>
            {summary.label}
          </Badge>
        )}
      </PageHeader>
      {overview?.problems.slice(0, 2).map((problem) => (
        <ErrorNotice key={problem.message} error={problem} className="m-3" />
      ))}
      {body()}
    </>
  );
}
