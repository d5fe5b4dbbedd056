import { ArrowRight } from "lucide-react";
import type { ReactNode } from "react";
import type { RowChanges } from "@/contracts/review";
import { describeRowCounts, type SampleCell, sampleCells } from "@/lib/rehearsal";
import { Badge } from "../../ui/badge";
import { Card } from "../../ui/page";

type Sample = RowChanges["samples"][number];

const CELL = "whitespace-nowrap px-3 py-1.5 text-left first:pl-4";
const VALUE = "block max-w-64 truncate";

function shown(value: string | null): ReactNode {
  if (value === null) return <i>NULL</i>;
  return value === "" ? <i>empty</i> : value;
}

function Cell({ cell }: { cell: SampleCell | undefined }): ReactNode {
  const { before, after } = cell ?? {};
  if (before === after)
    return before !== undefined && <span className={`${VALUE} text-muted`}>{shown(before)}</span>;
  return (
    <span className="flex items-center gap-1.5">
      {before !== undefined && (
        <del
          title={before ?? undefined}
          className={`${VALUE} rounded bg-danger-soft px-1 text-danger`}
        >
          {shown(before)}
        </del>
      )}
      {before !== undefined && after !== undefined && <ArrowRight className="size-3 text-faint" />}
      {after !== undefined && (
        <ins
          title={after ?? undefined}
          className={`${VALUE} rounded bg-ok-soft px-1 text-ok no-underline`}
        >
          {shown(after)}
        </ins>
      )}
    </span>
  );
}

function SampleKind({ sample: { before, after } }: { sample: Sample }): ReactNode {
  if (!before) return <Badge tone="ok">Added</Badge>;
  return after ? <Badge>Changed</Badge> : <Badge tone="danger">Removed</Badge>;
}

export function RowChangesCard({ changes }: { changes: RowChanges }): ReactNode {
  const { table, samples, columnsBefore, columnsAfter } = changes;
  const columns = [...new Set([...columnsBefore, ...columnsAfter])];
  return (
    <Card aria-label={`Rows of ${table}`} className="overflow-hidden">
      <div className="flex flex-wrap items-baseline gap-x-3 px-4 py-2.5">
        <h3 className="wrap-anywhere flex-1 font-mono font-semibold text-xs">{table}</h3>
        <p className="text-muted text-xs">{describeRowCounts(changes)}</p>
      </div>
      {samples.length > 0 && (
        <div tabIndex={0} className="overflow-x-auto border-t">
          <table className="w-full font-mono text-xs">
            <thead className="bg-canvas text-muted">
              <tr>
                <th className={`${CELL} w-0 font-medium font-sans`}>Sample</th>
                {columns.map((column) => (
                  <th key={column} className={`${CELL} font-medium`}>
                    {column}
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {[...samples.entries()].map(([index, sample]) => {
                const cells = sampleCells(changes, sample);
                return (
                  <tr key={index} className="border-t">
                    <td className={CELL}>
                      <SampleKind sample={sample} />
                    </td>
                    {columns.map((column) => (
                      <td key={column} className={CELL}>
                        <Cell cell={cells.find((cell) => cell.column === column)} />
                      </td>
                    ))}
                  </tr>
                );
              })}
            </tbody>
          </table>
        </div>
      )}
    </Card>
  );
}
