import { useVirtualizer } from "@tanstack/react-virtual";
import { Tag } from "lucide-react";
import { type ReactNode, useMemo, useRef } from "react";
import type { MigrationsOverview } from "@/contracts/migration-reports";
import { Badge, TONE_TEXT } from "../ui/badge";
import { ScrollArea } from "../ui/page";
import { lookOf, summarize } from "./states";

const ROW_HEIGHT = 36;

/** Every migration against every database, newest first. */
export function Matrix({
  overview,
  onSelect,
}: {
  overview: MigrationsOverview;
  onSelect(id: string): void;
}): ReactNode {
  const { environments, nodes, refs } = overview;
  const { ids, statuses } = useMemo(() => {
    const byDatabase = environments.map(
      ({ standing }) => new Map(standing?.migrations.map((status) => [status.id, status])),
    );
    const known = nodes.filter(({ kind }) => kind === "migration").map(({ id }) => id);
    return {
      ids: [...new Set([...known, ...byDatabase.flatMap((map) => [...map.keys()])])].reverse(),
      statuses: byDatabase,
    };
  }, [environments, nodes]);
  const scroller = useRef<HTMLElement>(null);
  const rows = useVirtualizer({
    count: ids.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 10,
  }).getVirtualItems();

  return (
    <ScrollArea ref={scroller} label="Migrations by database" className="bg-surface">
      <table className="w-full border-separate border-spacing-0 whitespace-nowrap text-left">
        <thead className="sticky top-0 bg-canvas">
          <tr className="*:border-b *:px-3 *:first:pl-4 *:py-2 *:font-medium">
            <th className="w-full align-top">Migration</th>
            {environments.map((environment) => (
              <th key={environment.database} className="xl:min-w-32">
                {environment.database}
                <span
                  className={`block font-normal text-xs ${TONE_TEXT[summarize(environment).tone]}`}
                >
                  {summarize(environment).label}
                </span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          <tr style={{ height: rows[0]?.start }} />
          {rows.map(({ index }) => {
            const id = ids[index] ?? "";
            return (
              <tr
                key={id}
                className="*:border-b *:px-3 *:first:pl-4 hover:bg-canvas"
                style={{ height: ROW_HEIGHT }}
              >
                <th scope="row" className="font-normal">
                  <button
                    type="button"
                    className="font-mono text-xs hover:underline"
                    onClick={() => onSelect(id)}
                  >
                    {id}
                  </button>
                  {refs
                    .filter(({ target }) => target === id)
                    .map(({ name }) => (
                      <Badge key={name} icon={Tag} className="ml-2 align-middle">
                        {name}
                      </Badge>
                    ))}
                </th>
                {environments.map(({ database, standing, route }, column) => {
                  const status = statuses[column]?.get(id);
                  const { label, tone, icon: Icon } = lookOf(status);
                  // The heading counts only what lies on the way to the database's target.
                  const isPending = status?.state === "pending" && tone === "neutral";
                  const isDue = isPending && route.includes(id);
                  return (
                    <td
                      key={database}
                      className={`text-xs ${TONE_TEXT[isDue ? "accent" : tone]}`}
                      title={
                        isPending && !isDue
                          ? `Not on the way to the target of ${database}`
                          : undefined
                      }
                    >
                      {standing && !status ? (
                        "–"
                      ) : (
                        <span className="flex items-center gap-1.5">
                          <Icon /> {label}
                        </span>
                      )}
                    </td>
                  );
                })}
              </tr>
            );
          })}
          <tr style={{ height: ids.length * ROW_HEIGHT - (rows.at(-1)?.end ?? 0) }} />
        </tbody>
      </table>
    </ScrollArea>
  );
}
