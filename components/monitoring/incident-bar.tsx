import { useMutation, useQuery } from "@tanstack/react-query";
import { Droplets, FlaskConical, Gauge, Lock, type LucideIcon, Square } from "lucide-react";
import type { ReactNode } from "react";
import { stageIncidentAction } from "@/app/actions";
import type { IncidentName } from "@/contracts/demo";
import { databaseApi } from "@/lib/paths";
import { fetchJson, perform } from "../client/api";
import { Button } from "../ui/button";
import { toastError } from "../ui/toast";

const INCIDENTS: [IncidentName, string, LucideIcon][] = [
  ["saturation", "Saturate the pool", Gauge],
  ["leak", "Leak connections", Droplets],
  ["lock", "Pile up on a lock", Lock],
];

/** The demo's buttons. Each makes its application really misbehave. */
export function IncidentBar({ database }: { database: string }): ReactNode {
  const { data, refetch } = useQuery({
    queryKey: ["incident", database],
    queryFn: ({ signal }) =>
      fetchJson<{ incident: IncidentName | null }>(databaseApi(database, "incident"), signal),
    refetchInterval: ({ state }) => Boolean(state.data?.incident) && 1000,
  });
  const stage = useMutation({
    mutationFn: (incident: IncidentName | null) =>
      perform(stageIncidentAction({ database, incident })),
    onSettled: () => refetch(),
    onError: toastError,
  });
  return (
    <section
      aria-label="Demo incidents"
      className="flex min-h-10 shrink-0 flex-wrap items-center gap-1 border-t bg-surface px-4 py-1"
    >
      <p className="mr-2 flex items-center gap-1.5 text-muted">
        <FlaskConical /> Break the demo, for real:
      </p>
      {INCIDENTS.map(([name, label, icon]) => (
        <Button
          key={name}
          variant="ghost"
          icon={icon}
          aria-pressed={data?.incident === name}
          onClick={() => stage.mutate(data?.incident === name ? null : name)}
        >
          {label}
        </Button>
      ))}
      {data?.incident && (
        <Button icon={Square} className="ml-auto" onClick={() => stage.mutate(null)}>
          End the incident
        </Button>
      )}
    </section>
  );
}
