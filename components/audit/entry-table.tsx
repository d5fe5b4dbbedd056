import type { ReactNode } from "react";
import type { AuditEntry } from "@/contracts/audit";
import { DataTable, type TableColumn } from "../ui/data-table";
import { Moment } from "../ui/moment";
import { OutcomeBadges, summaryOf } from "./entry-words";

/** Left out while an entry is open beside the table, since there is no room for them. */
const SUMMARY_COLUMNS: TableColumn<AuditEntry>[] = [
  {
    heading: "Database",
    cell: ({ database }) => <span className="block max-w-36 truncate">{database}</span>,
  },
  {
    heading: "What",
    wide: true,
    cell: (entry) => <p className="truncate text-muted">{summaryOf(entry)}</p>,
  },
];

interface Props {
  entries: AuditEntry[];
  /** The id of the entry that is open. */
  chosen: string | undefined;
  onChoose(id: string): void;
}

export function EntryTable({ entries, chosen, onChoose }: Props): ReactNode {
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
          onClick={() => onChoose(id)}
        >
          {action}
        </button>
      ),
    },
    { heading: "Outcome", cell: (entry) => <OutcomeBadges entry={entry} /> },
  ];
  return (
    <DataTable
      label="Audit entries"
      columns={chosen ? columns : [...columns, ...SUMMARY_COLUMNS]}
      rows={entries}
      keyOf={({ id }) => id}
      chosen={chosen}
    />
  );
}
