import type { ReactNode } from "react";
import type { Incident, IncidentMigration } from "@/contracts/incidents";
import { formatDuration, plural } from "@/lib/format";
import { heldByStack, MIGRATION_STATES, migrationTiming } from "@/lib/incidents";
import { blockingTrees } from "@/lib/sessions";
import { CopyBlock } from "../../ui/copy-block";
import { DataTable, type TableColumn } from "../../ui/data-table";
import { Moment } from "../../ui/moment";
import { Panel } from "../../ui/page";
import { LISTS } from "../activity/activity-view";
import { BlockingTree } from "../activity/blocking-tree";
import { clockTime } from "../charts/axes";
import { QueryText } from "../query-text";
import { UnseenNotice } from "../unseen-notice";
import { useMonitoring } from "../use-monitoring";

interface Props {
  incident: Incident;
}

export function MigrationsPanel({ incident }: Props): ReactNode {
  const columns: TableColumn<IncidentMigration>[] = [
    {
      heading: "Migration",
      wide: true,
      cell: ({ id }) => <span className="block truncate font-mono">{id}</span>,
    },
    { heading: "State", cell: ({ state }) => MIGRATION_STATES[state] },
    { heading: "By", cell: ({ by }) => by ?? "–" },
    { heading: "At", cell: ({ at }) => <Moment at={new Date(at).toISOString()} exact /> },
    { heading: "When", cell: (migration) => migrationTiming(migration, incident) },
  ];
  return (
    <Panel title="Migrations" detail="From the hour before the incident until its end, by any tool">
      <DataTable
        label="Migrations"
        columns={columns}
        rows={incident.migrations?.toReversed() ?? []}
        keyOf={({ id }) => id}
        empty={
          incident.migrations
            ? "The ledger records none."
            : "The ledger could not be read, so a migration is not ruled out."
        }
      />
    </Panel>
  );
}

export function LockTreePanel({ incident: { sessions, capturedAt } }: Props): ReactNode {
  const trees = blockingTrees(sessions);
  if (trees.length === 0) return null;
  return (
    <Panel title="Who blocked whom" detail={`At ${clockTime(capturedAt)}`}>
      <BlockingTree nodes={trees} />
    </Panel>
  );
}

export function HeldPanel({ incident: { held, capturedAt } }: Props): ReactNode {
  if (held.length === 0) return null;
  return (
    <Panel title="Connections held too long" detail={`At ${clockTime(capturedAt)}`}>
      <ul className="divide-y">
        {heldByStack(held).map(({ application, stack, lastShape, heldMs, count }) => (
          <li key={`${application} ${stack}`} className="flex flex-col gap-2 px-4 py-3">
            <p>
              <span className="font-medium">{application}</span> held {plural(count, "connection")},
              for up to {formatDuration(heldMs)}.
            </p>
            <QueryText query={lastShape} />
            {stack ? (
              <CopyBlock text={stack} isSql={false} />
            ) : (
              <p className="text-faint text-xs">
                To record where they are taken, pass stacks: true to instrument().
              </p>
            )}
          </li>
        ))}
      </ul>
    </Panel>
  );
}

export function SessionsPanel({ incident: { sessions, unseen, capturedAt } }: Props): ReactNode {
  const { lists } = useMonitoring();
  const { title, columns } = LISTS[lists];
  return (
    <Panel title={title} detail={`At ${clockTime(capturedAt)}, the incident's worst moment`}>
      {unseen.map((one) => (
        <UnseenNotice key={one.why} title="The list is not whole." unseen={one} className="m-4" />
      ))}
      <DataTable
        label={title}
        columns={columns}
        rows={sessions}
        keyOf={({ id }) => id}
        empty={`No ${lists} was recorded.`}
      />
    </Panel>
  );
}
