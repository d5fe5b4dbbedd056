"use client";

import { Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import { usePageCommands } from "../shell/page-commands";
import { useDatabase, useStudio } from "../shell/studio-context";
import { Badge } from "../ui/badge";
import { Button } from "../ui/button";
import { PageHeader } from "../ui/page";
import { ErrorNotice, ErrorState, Loading } from "../ui/states";
import { HistoryWorkspace } from "./history-workspace";
import { NewMigrationDialog } from "./new-migration-dialog";
import { OtherTool } from "./other-tool";
import { RollbackLink } from "./rollback-link";
import { summarize } from "./states";
import { faultsOf, otherToolOf, useMigrationsOverview } from "./use-migrations";

const POLL_MS = 1500;

export function MigrationsScreen(): ReactNode {
  const { name } = useDatabase();
  const { data: overview, error, refetch } = useMigrationsOverview(POLL_MS);
  const environment = overview?.environments.find(({ database }) => database === name);
  const summary = environment && summarize(environment);

  const otherTool = environment && otherToolOf(environment);
  const faults = overview ? faultsOf(overview) : [];

  const canRollBack = overview?.hasDowns && Boolean(environment?.standing?.position.length);
  const canDraft = !useStudio().readOnly && !otherTool;
  const [drafting, setDrafting] = useState(false);
  usePageCommands([
    { label: "New migration", icon: Plus, disabled: !canDraft, run: () => setDrafting(true) },
  ]);

  function body(): ReactNode {
    if (!overview)
      return error ? (
        <ErrorState error={error} onRetry={refetch} />
      ) : (
        <Loading>Reading the migrations…</Loading>
      );
    if (otherTool) return <OtherTool refusal={otherTool} />;
    return (
      environment && <HistoryWorkspace key={name} overview={overview} environment={environment} />
    );
  }

  const source = overview?.source && !otherTool && (
    <>
      <Badge>{overview.tool?.name}</Badge>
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
        {canRollBack && <RollbackLink to={null} />}
        {canDraft && (
          <Button icon={Plus} className="ml-1" onClick={() => setDrafting(true)}>
            New migration
          </Button>
        )}
      </PageHeader>
      {drafting && (
        <NewMigrationDialog
          database={name}
          tool={overview?.tool}
          onClose={() => setDrafting(false)}
        />
      )}
      {faults.slice(0, 2).map((problem) => (
        <ErrorNotice key={problem.message} error={problem} className="m-3" />
      ))}
      {body()}
    </>
  );
}
