"use client";

import { Lock } from "lucide-react";
import { parseAsString, useQueryState } from "nuqs";
import type { ReactNode } from "react";
import { useDatabase } from "../shell/studio-context";
import { ServerLockBadge } from "../tables/server-lock";
import { Badge } from "../ui/badge";
import { PageHeader } from "../ui/page";
import { Loading } from "../ui/states";
import { type Draft, hasUnsavedText, useDrafts } from "./drafts";
import { Library } from "./library";
import { TabStrip } from "./tab-strip";
import { Workbench } from "./workbench";

export function ConsoleScreen(): ReactNode {
  const database = useDatabase();
  const drafts = useDrafts(database);
  const [chosen, choose] = useQueryState("tab", parseAsString);
  const current = drafts?.tabs.find(({ id }) => id === chosen) ?? drafts?.tabs.at(-1);

  function open(details: Partial<Draft>): void {
    if (!drafts || !current) return;
    const { saved, sql } = details;
    const same = drafts.tabs.find((tab) =>
      saved
        ? tab.saved?.name === saved.name &&
          (tab.saved.version === saved.version || !hasUnsavedText(tab))
        : tab.sql === sql,
    );
    const reused = same ?? (current.sql === "" && !current.saved ? current : undefined);
    if (reused && (reused !== same || reused.saved?.version !== (saved ?? reused.saved)?.version))
      drafts.change(reused.id, details);
    void choose(reused?.id ?? drafts.open(details));
  }

  const detail = (
    <>
      <span className="truncate">{database.name}</span>
      {database.readOnly ? (
        <Badge icon={Lock}>Read-only</Badge>
      ) : (
        <ServerLockBadge database={database.name} />
      )}
    </>
  );
  return (
    <>
      <PageHeader title="Console" detail={detail} />
      {drafts && current ? (
        <div className="flex min-h-0 flex-1">
          <Library drafts={drafts} onOpen={open} />
          <div className="flex min-w-0 flex-1 flex-col">
            <TabStrip drafts={drafts} current={current} onChoose={choose} />
            <Workbench key={current.id} drafts={drafts} draft={current} onChoose={choose} />
          </div>
        </div>
      ) : (
        <Loading>Loading your tabs…</Loading>
      )}
    </>
  );
}
