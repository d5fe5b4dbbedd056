import { useMutation, useQuery } from "@tanstack/react-query";
import { Clock } from "lucide-react";
import { useRouter } from "next/navigation";
import { type ReactNode, useState } from "react";
import {
  approveTemporaryRoleAction,
  declineTemporaryRoleAction,
  endTemporaryRoleAction,
} from "@/app/actions";
import type { TemporaryRole } from "@/contracts/temporary-roles";
import { errorBodyOf, fetchJson, perform } from "../client/api";
import { useStudio } from "../shell/studio-context";
import { Badge } from "../ui/badge";
import { Button } from "../ui/button";
import { DataTable, type TableColumn } from "../ui/data-table";
import { Moment } from "../ui/moment";
import { Panel } from "../ui/page";
import { ErrorNotice } from "../ui/states";
import { TemporaryRoleDialog } from "./temporary-role-dialog";

const ACTIONS = {
  Grant: approveTemporaryRoleAction,
  Decline: declineTemporaryRoleAction,
  Withdraw: endTemporaryRoleAction,
  "End now": endTemporaryRoleAction,
};
const TONES = {
  requested: "warn",
  granted: "accent",
  declined: "neutral",
  ended: "neutral",
} as const;
const POLL_MS = 10_000;

type Verb = keyof typeof ACTIONS;

function verbsFor({ state }: TemporaryRole, isOwn: boolean): Verb[] {
  if (state === "requested") return isOwn ? ["Withdraw"] : ["Grant", "Decline"];
  return state === "granted" ? ["End now"] : [];
}

/** With `holders` it is the admins' list of everyone's. Without, it is one's own. */
export function TemporaryRolesPanel({ holders }: { holders?: string[] }): ReactNode {
  const me = useStudio().user?.name;
  const router = useRouter();
  const [isAdding, setAdding] = useState(false);
  const { data, error, refetch } = useQuery({
    queryKey: ["grants"],
    queryFn: ({ signal }) => fetchJson<{ grants: TemporaryRole[] }>("/api/v1/grants", signal),
    refetchInterval: POLL_MS,
  });
  const decide = useMutation({
    mutationFn: ({ verb, id }: { verb: Verb; id: string }) => perform(ACTIONS[verb]({ id })),
    onSuccess: () => router.refresh(),
    onSettled: () => refetch(),
  });
  const columns: TableColumn<TemporaryRole>[] = [
    { heading: "Who", cell: ({ holder }) => <span className="font-medium">{holder}</span> },
    { heading: "Role", cell: ({ role, database }) => `${role} on ${database ?? "every database"}` },
    {
      heading: "Until",
      cell: ({ until }) => <Moment at={until} />,
    },
    { heading: "Reason", wide: true, cell: ({ reason }) => reason },
    { heading: "State", cell: ({ state }) => <Badge tone={TONES[state]}>{state}</Badge> },
    {
      heading: "Options",
      unlabelled: true,
      cell: (role) => (
        <span className="flex justify-end gap-1.5">
          {verbsFor(role, role.holder === me).map((verb) => (
            <Button
              key={verb}
              disabled={decide.isPending}
              onClick={() => decide.mutate({ verb, id: role.id })}
            >
              {verb}
            </Button>
          ))}
        </span>
      ),
    },
  ];
  const failure = error ?? decide.error;
  return (
    <Panel
      title="Temporary roles"
      action={
        <Button icon={Clock} onClick={() => setAdding(true)}>
          {holders ? "Grant for a while" : "Ask for a role"}
        </Button>
      }
    >
      {failure && <ErrorNotice error={errorBodyOf(failure)} />}
      <DataTable
        label="Temporary roles"
        columns={columns}
        rows={(data?.grants ?? []).filter(({ holder }) => holders || holder === me)}
        keyOf={({ id }) => id}
        empty={data ? "None is granted or asked for." : "Loading…"}
      />
      {isAdding && (
        <TemporaryRoleDialog
          holders={holders?.filter((name) => name !== me)}
          onChanged={refetch}
          onClose={() => setAdding(false)}
        />
      )}
    </Panel>
  );
}
