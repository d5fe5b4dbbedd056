"use client";

import { keepPreviousData, useInfiniteQuery } from "@tanstack/react-query";
import { Download, RotateCw, ScrollText } from "lucide-react";
import { parseAsString, useQueryStates } from "nuqs";
import { type ReactNode, useState } from "react";
import type { AuditEntry } from "@/contracts/audit";
import { queryString } from "@/lib/paths";
import { fetchJson } from "../client/api";
import { download } from "../client/download";
import { useDebounced } from "../client/use-debounced";
import { useStudio } from "../shell/studio-context";
import { Button, IconButton } from "../ui/button";
import { DataTable, type TableColumn } from "../ui/data-table";
import { Input, SearchInput, Select } from "../ui/fields";
import { Menu } from "../ui/menu";
import { Moment } from "../ui/moment";
import { PageHeader, ScrollArea } from "../ui/page";
import { EmptyState, ErrorState, Loading, Notice } from "../ui/states";
import { EntryDetails } from "./entry-details";
import { ACTION_GROUPS, OutcomeBadges, summaryOf } from "./entry-words";

const text = parseAsString.withDefault("");
const URL_STATE = { text, action: text, database: text, status: text, from: text, to: text };
const STATUSES = {
  done: "Done",
  failed: "Failed",
  refused: "Refused",
  unknown: "Unknown",
  override: "Overrides",
};

/** A day of the browser's calendar starts at its own midnight. */
function midnight(day: string, later = 0): string | null {
  const date = new Date(`${day}T00:00`);
  date.setDate(date.getDate() + later);
  return date.toJSON();
}

export function AuditScreen(): ReactNode {
  const { databases, user, permissions } = useStudio();
  const [view, setView] = useQueryStates(URL_STATE);
  const [chosen, setChosen] = useState<string>();
  const search = {
    ...view,
    text: useDebounced(view.text, 250),
    from: view.from && midnight(view.from),
    to: view.to && midnight(view.to, 1),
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
  // Each page reads from the file's end, so the last one has passed the most.
  const warnings = log.data?.pages.at(-1)?.warnings ?? [];
  const entry = entries?.find(({ id }) => id === chosen);

  const columns: TableColumn<AuditEntry>[] = [
    {
      heading: "When",
      cell: ({ at }) => (
        <span className="text-muted">
          <Moment at={at} exact />
        </span>
      ),
    },
    {
      heading: "Who",
      cell: ({ actor }) => <span className="block max-w-52 truncate">{actor}</span>,
    },
    {
      heading: "Action",
      cell: ({ id, action }) => (
        <button
          type="button"
          aria-pressed={id === chosen}
          className="rounded font-medium font-mono text-accent hover:underline aria-pressed:underline"
          onClick={() => setChosen(id)}
        >
          {action}
        </button>
      ),
    },
    { heading: "Outcome", cell: (one) => <OutcomeBadges entry={one} /> },
  ];
  // Beside an open entry, which says more, only a sliver of these would show.
  if (!entry)
    columns.push(
      {
        heading: "Database",
        cell: ({ database }) => <span className="block max-w-36 truncate">{database}</span>,
      },
      {
        heading: "What",
        wide: true,
        cell: (one) => <p className="truncate text-muted">{summaryOf(one)}</p>,
      },
    );
  const choice = (
    name: "action" | "database" | "status",
    label: string,
    options: Record<string, string>,
  ): ReactNode => (
    <Select
      aria-label={label}
      className="w-32 xl:w-36"
      value={view[name]}
      onChange={({ target }) => void setView({ [name]: target.value })}
    >
      <option value="">Any {label.toLowerCase()}</option>
      {Object.entries(options).map(([value, words]) => (
        <option key={value} value={value}>
          {words}
        </option>
      ))}
    </Select>
  );
  const day = (name: "from" | "to", label: string): ReactNode => (
    <div className="flex items-center gap-1.5">
      <span className="text-muted">{label}</span>
      <Input
        type="date"
        aria-label={label}
        value={view[name]}
        onChange={({ target }) => void setView({ [name]: target.value })}
      />
    </div>
  );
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
      <div className="flex shrink-0 flex-wrap items-center gap-2 border-b px-4 py-2">
        <SearchInput
          placeholder="Search the log"
          className="min-w-32 flex-1"
          value={view.text}
          onChange={({ target }) => void setView({ text: target.value })}
        />
        {choice("action", "Action", ACTION_GROUPS)}
        {choice(
          "database",
          "Database",
          Object.fromEntries(databases.map(({ name }) => [name, name])),
        )}
        {choice("status", "Outcome", STATUSES)}
        {day("from", "From")}
        {day("to", "Until")}
      </div>
      {warnings.length > 0 && (
        <Notice tone="warn" title="Part of the log cannot be read" className="m-4 shrink-0">
          {warnings.join("\n")}
        </Notice>
      )}
      <div className="flex min-h-0 flex-1">
        {log.error ? (
          <ErrorState error={log.error} onRetry={log.refetch} />
        ) : !entries ? (
          <Loading>Reading the log…</Loading>
        ) : entries.length === 0 ? (
          <EmptyState
            icon={ScrollText}
            title={
              Object.values(view).some(Boolean)
                ? "No entry matches"
                : "Nothing has been recorded yet"
            }
          >
            Every write, export, console statement and refusal is recorded here, with who did it and
            how it ended.
          </EmptyState>
        ) : (
          <ScrollArea label="Entries" className="min-w-0 bg-surface">
            <DataTable
              label="Audit entries"
              columns={columns}
              rows={entries}
              keyOf={({ id }) => id}
              chosen={chosen}
            />
            {log.hasNextPage && (
              <div className="border-t p-3 text-center">
                <Button busy={log.isFetchingNextPage} onClick={() => void log.fetchNextPage()}>
                  Show older entries
                </Button>
              </div>
            )}
          </ScrollArea>
        )}
        {entry && <EntryDetails entry={entry} onClose={() => setChosen(undefined)} />}
      </div>
    </>
  );
}
