import type { ReactNode } from "react";
import { incidentPath } from "@/lib/paths";
import { RANGES, type TimeWindow } from "@/lib/time-ranges";
import { Button } from "../../ui/button";
import { Link } from "../../ui/link";
import { Notice } from "../../ui/states";
import { useIncidents } from "../incidents/incident-list";
import { clockTime } from "./axes";
import { useZoom } from "./use-zoom";
import { describeWindow } from "./zoom-control";

const MAX_LINKS = 5;

function PastNotice({
  database,
  window,
  children,
}: {
  database: string;
  window: TimeWindow;
  children: ReactNode;
}): ReactNode {
  const incidents = (useIncidents(database).data?.incidents ?? []).filter(
    ({ startedAt, endedAt }) => startedAt <= window.to && (endedAt ?? Infinity) >= window.from,
  );
  const isTooOld = window.from < Date.now() - RANGES["24h"].spanMs;
  return (
    <Notice tone="neutral" title={`The charts show ${describeWindow(window)}.`}>
      {children} {isTooOld && "Only an incident's own charts are kept for more than 24 hours."}
      <ul>
        {incidents.slice(0, MAX_LINKS).map(({ id, title, startedAt }) => (
          <li key={id}>
            <Link href={incidentPath(database, id)} className="text-accent underline">
              Incident at {clockTime(startedAt)}: {title}
            </Link>
          </li>
        ))}
      </ul>
    </Notice>
  );
}

/** Says that the charts have left the present, and links to the incidents of that time. */
export function ZoomNotice({
  database,
  children,
}: {
  database: string;
  children?: ReactNode;
}): ReactNode {
  const { window, isInvalid, reset } = useZoom();
  if (isInvalid)
    return (
      <Notice
        tone="warn"
        title="The time range in the link cannot be read, so the charts show the present."
        action={<Button onClick={reset}>Reset zoom</Button>}
      >
        It needs both from and to, and from must be the earlier.
      </Notice>
    );
  return (
    window && (
      <PastNotice database={database} window={window}>
        {children}
      </PastNotice>
    )
  );
}
