import { ChevronRight, FlaskConical, History, type LucideIcon, Undo2 } from "lucide-react";
import type { ReactNode } from "react";
import { databasePath, incidentPath } from "@/lib/paths";
import { reviewPath } from "../migrations/review/use-review";
import { useIncidents } from "../monitoring/incidents/incident-list";
import { useStudio } from "../shell/studio-context";
import { Link } from "../ui/link";

interface StopProps {
  href: string;
  icon: LucideIcon;
  title: string;
  children: string;
}

function Stop({ href, icon: Icon, title, children }: StopProps): ReactNode {
  return (
    <Link
      href={href}
      className="flex items-center gap-3 rounded-xl border bg-surface px-4 py-3 hover:bg-canvas"
    >
      <Icon className="shrink-0 text-accent" />
      <span className="flex flex-1 flex-col gap-0.5">
        <span className="font-medium">{title}</span>
        <span className="text-muted text-xs">{children}</span>
      </span>
      <ChevronRight className="shrink-0 text-faint" />
    </Link>
  );
}

/** The sample is the oldest record, since any other was staged after the demo started. */
function PastIncident(): ReactNode {
  const sample = useIncidents("production").data?.incidents.at(-1);
  const href = sample
    ? incidentPath("production", sample.id)
    : databasePath("production", "monitoring");
  return (
    <Stop href={href} icon={History} title="Read a past incident">
      A sample record of a lock queue on production, with the session that caused it.
    </Stop>
  );
}

/** Leads a newcomer to what the demo has ready. None of the links changes anything. */
export function DemoTour(): ReactNode {
  const { databases } = useStudio();
  const has = (name: string): boolean => databases.some((database) => database.name === name);
  return (
    <nav
      aria-label="Things to try"
      className="grid grid-cols-[repeat(auto-fit,minmax(min(100%,18.5rem),1fr))] gap-4"
    >
      {has("production") && (
        <Stop
          href={reviewPath("production", "head", undefined)}
          icon={FlaskConical}
          title="Rehearse migrations on real rows"
        >
          They run on a copy of production, and one fails on duplicate addresses.
        </Stop>
      )}
      {has("staging") && (
        <Stop
          href={reviewPath("staging", "0004_customer_phone", undefined, "down")}
          icon={Undo2}
          title="Review a rollback"
        >
          See which values staging would lose, before you roll it back.
        </Stop>
      )}
      {has("production") && <PastIncident />}
    </nav>
  );
}
