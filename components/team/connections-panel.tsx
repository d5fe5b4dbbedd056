import { useQuery } from "@tanstack/react-query";
import { Ellipsis, Pencil, Plus, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import { removeConnectionAction } from "@/app/actions";
import type { ConnectionInfo } from "@/contracts/connections";
import { errorBodyOf, fetchJson } from "../client/api";
import { WriteDialog } from "../shell/write-dialog";
import { Badge } from "../ui/badge";
import { Button, IconButton } from "../ui/button";
import { DataTable, type TableColumn } from "../ui/data-table";
import { Menu } from "../ui/menu";
import { Panel } from "../ui/page";
import { ErrorNotice } from "../ui/states";
import { ConnectionDialog } from "./connection-dialog";

type Task = { kind: "edit"; old?: ConnectionInfo } | { kind: "remove"; old: ConnectionInfo };

function addressOf({ address, sshHost, problem }: ConnectionInfo): ReactNode {
  if (problem) return <ErrorNotice error={problem} />;
  return (
    <span className="font-mono text-xs">
      {address} {sshHost && <span className="text-faint">through {sshHost}</span>}
    </span>
  );
}

export function ConnectionsPanel(): ReactNode {
  const [task, setTask] = useState<Task>();
  const { data, error, refetch } = useQuery({
    queryKey: ["connections"],
    queryFn: ({ signal }) =>
      fetchJson<{ connections: ConnectionInfo[] }>("/api/v1/connections", signal),
  });
  const close = (): void => setTask(undefined);
  const columns: TableColumn<ConnectionInfo>[] = [
    { heading: "Name", cell: ({ name }) => <span className="font-medium">{name}</span> },
    { heading: "Address", wide: true, cell: addressOf },
    {
      heading: "Settings",
      cell: (one) => (
        <span className="flex gap-1">
          {one.protected && <Badge tone="warn">protected</Badge>}
          {one.readOnly && <Badge tone="neutral">read-only</Badge>}
          {one.hasWebhook && <Badge tone="neutral">own webhook</Badge>}
        </span>
      ),
    },
    { heading: "Last changed by", cell: ({ changedBy }) => changedBy },
    {
      heading: "Options",
      unlabelled: true,
      cell: (old) => (
        <Menu
          align="end"
          groups={[
            [{ label: "Test or change…", icon: Pencil, run: () => setTask({ kind: "edit", old }) }],
            [{ label: "Remove…", icon: Trash2, run: () => setTask({ kind: "remove", old }) }],
          ]}
        >
          <IconButton label={`Options for ${old.name}`} icon={Ellipsis} size="small" />
        </Menu>
      ),
    },
  ];
  return (
    <Panel
      title="Connections"
      action={
        <Button icon={Plus} onClick={() => setTask({ kind: "edit" })}>
          Add a connection
        </Button>
      }
    >
      {error && <ErrorNotice error={errorBodyOf(error)} />}
      <DataTable
        label="Connections"
        columns={columns}
        rows={data?.connections ?? []}
        keyOf={({ name }) => name}
        empty={
          data ? "None has been added here. The config's databases are not listed." : "Loading…"
        }
      />
      {task?.kind === "edit" && (
        <ConnectionDialog old={task.old} onChanged={refetch} onClose={close} />
      )}
      {task?.kind === "remove" && (
        <WriteDialog
          filesOnly
          destroys
          title={`Remove ${task.old.name}?`}
          description="The studio forgets its URL, for everyone. Nothing in the database changes."
          verb="Remove"
          write={() => removeConnectionAction({ name: task.old.name })}
          onSettled={refetch}
          onClose={close}
        />
      )}
    </Panel>
  );
}
