"use client";

import { keepPreviousData, useInfiniteQuery } from "@tanstack/react-query";
import { Download, RotateCw, ScrollText } from "lucide-react";
import { useQueryStates } from "nuqs";
import { type ReactNode, useState } from "react";
import type { AuditEntry } from "@/contracts/audit";
import { queryString } from "@/lib/paths";
import { fetchJson } from "../client/api";
import { download } from "../client/download";
import { useDebounced } from "../client/use-debounced";
import { useStudio } from "../shell/studio-context";
import { Button, IconButton } from "../ui/button";
import { Menu } from "../ui/menu";
import { PageHeader, ScrollArea } from "../ui/page";
import { EmptyState, ErrorState, Loading, Notice } from "../ui/states";
import { AuditFilters, FILTER_PARSERS } from "./audit-filters";
import { EntryDetails } from "./entry-details";
import { EntryTable } from "./entry-table";

/** When a day starts in the browser's time zone. */
function midnight(day: string, daysLater = 0): string | null {
  const date = new Date(`${day}T00:00`);
  date.setDate(date.getDate() + daysLater);
  return date.toJSON();
}

function NoEntries({ isFiltered }: { isFiltered: boolean }): ReactNode {
  return (
    <EmptyState
      icon={ScrollText}
      title={isFiltered ? "No entry matches" : "Nothing has been recorded yet"}
    >
      Every write, export, console statement and refusal is recorded here, with who did it and how
      it ended.
    </EmptyState>
  );
}

export function AuditScreen(): ReactNode {
  const { user, permissions } = useStudio();
  const [filters, setFilters] = useQueryStates(FILTER_PARSERS);
  const [chosen, setChosen] = useState<string>();
  const search = {
    ...filters,
    text: useDebounced(filters.text, 250),
    from: filters.from && midnight(filters.from),
    to: filters.to && midnight(filters.to, 1),
  };
  const log = useInfiniteQuery({
    queryKey: ["audit", search],
    queryFn: ({ pageParam: before, signal }) =>
      fetchJson<{ entries: AuditEntry[]; next: string | null; warnings: string[] }>(
        `/api/v1/audit${queryString({ ...search, before })}`,
        signal,
      ),
    initialPageParam: "",
    getNextPageParam: ({ next }) => next,
    placeholderData: keepPreviousData,
    gcTime: 0,
    enabled: permissions.includes("administer"),
  });
  const entries = log.data?.pages.flatMap((page) => page.entries);
  // Each page is read from the end of the file, so the last page's warnings include the others'.
  const warnings = log.data?.pages.at(-1)?.warnings ?? [];
  const entry = entries?.find(({ id }) => id === chosen);

  function body(): ReactNode {
    if (log.error) return <ErrorState error={log.error} onRetry={log.refetch} />;
    if (!entries) return <Loading>Reading the log…</Loading>;
    if (entries.length === 0)
      return <NoEntries isFiltered={Object.values(filters).some(Boolean)} />;
    return (
      <ScrollArea label="Entries" className="min-w-0 bg-surface">
        <EntryTable entries={entries} chosen={entry?.id} onChoose={setChosen} />
        {log.hasNextPage && (
          <div className="border-t p-3 text-center">
            <Button busy={log.isFetchingNextPage} onClick={() => void log.fetchNextPage()}>
              Show older entries
            </Button>
          </div>
        )}
      </ScrollArea>
    );
  }

  const formats = ["csv", "ndjson"].map((format) => ({
    label: `As ${format.toUpperCase()}`,
    icon: Download,
    run: () =>
      download(`/api/v1/audit/export${queryString({ ...search, format })}`, `audit.${format}`),
  }));

  if (!permissions.includes("administer"))
    return (
      <EmptyState icon={ScrollText} heading="h1" title="The audit log is for admins">
        Ask one of them for the entries that you need.
      </EmptyState>
    );
  return (
    <>
      <PageHeader title="Audit log" detail={user ? undefined : "Kept in .studio/audit.jsonl"}>
        <IconButton
          label="Reload the log"
          icon={RotateCw}
          busy={log.isFetching}
          onClick={() => void log.refetch()}
        />
        <Menu groups={[formats]} align="end">
          <Button icon={Download}>Export</Button>
        </Menu>
      </PageHeader>
      <AuditFilters filters={filters} onChange={(change) => void setFilters(change)} />
      {warnings.length > 0 && (
        <Notice tone="warn" title="Part of the log cannot be read" className="m-4 shrink-0">
          {warnings.join("\n")}
        </Notice>
      )}
      <div className="flex min-h-0 flex-1">
        {body()}
        {entry && <EntryDetails entry={entry} onClose={() => setChosen(undefined)} />}
      </div>
    </>
  );
}
