import { History as HistoryIcon } from "lucide-react";
import { type ReactNode, useState } from "react";
import { formatDuration } from "@/lib/format";
import { TONE_TEXT } from "../ui/badge";
import { Button } from "../ui/button";
import { ScrollArea } from "../ui/page";
import { EmptyState, ErrorState, Loading } from "../ui/states";
import { lookOf } from "./states";
import { useStatus } from "./use-migrations";

const SHOWN_AT_ONCE = 200;
const WHEN = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "medium" });

/** The database's ledger, newest first. A dash marks what the tool did not record. */
export function History({ database, revision }: { database: string; revision: string }): ReactNode {
  const { data, error, refetch } = useStatus(database, revision);
  const [shown, setShown] = useState(SHOWN_AT_ONCE);
  if (error) return <ErrorState error={error} onRetry={refetch} />;
  if (!data) return <Loading>Reading the ledger…</Loading>;
  if (data.history.length === 0)
    return (
      <EmptyState icon={HistoryIcon} title="No history yet">
        No migration has been applied to {database}.
      </EmptyState>
    );
  return (
    <ScrollArea label={`History of ${database}`} className="bg-surface">
      <table className="w-full border-separate border-spacing-0 whitespace-nowrap text-left">
        <thead className="sticky top-0 bg-canvas">
          <tr className="*:border-b *:px-3 *:py-2 *:font-medium *:first:pl-4 *:last:pr-4 *:last:text-right">
            {["Migration", "Outcome", "When", "Who", "Took"].map((heading) => (
              <th key={heading}>{heading}</th>
            ))}
          </tr>
        </thead>
        <tbody className="text-xs">
          {[...data.history.entries()]
            .reverse()
            .slice(0, shown)
            .map(([index, { id, state, at, by, durationMs, error: reason }]) => {
              const {
                label,
                tone,
                icon: Icon,
              } = lookOf(
                state === "applied" || state === "failed"
                  ? { state }
                  : { state: "pending", running: state === "running" },
              );
              return (
                <tr
                  key={index}
                  className="h-9 text-muted *:border-b *:px-3 *:first:pl-4 *:last:pr-4"
                >
                  <th scope="row" className="font-mono font-normal text-ink">
                    {id}
                  </th>
                  <td title={reason ?? undefined}>
                    <span className={`flex items-center gap-1.5 ${TONE_TEXT[tone]}`}>
                      <Icon /> {state === "rolled-back" ? "Rolled back" : label}
                    </span>
                  </td>
                  <td>{at ? WHEN.format(new Date(at)) : "–"}</td>
                  <td className="max-w-40 truncate">{by ?? "–"}</td>
                  <td className="text-right tabular-nums">
                    {durationMs === null ? "–" : formatDuration(durationMs)}
                  </td>
                </tr>
              );
            })}
        </tbody>
      </table>
      {data.history.length > shown && (
        <Button className="m-4" onClick={() => setShown(shown * 2)}>
          Show older
        </Button>
      )}
    </ScrollArea>
  );
}
