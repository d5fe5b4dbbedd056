import clsx from "clsx";
import { ArrowUpRight } from "lucide-react";
import { memo, type ReactNode } from "react";
import { Link } from "../../ui/link";
import { type Draft, isNumeric } from "../model";
import { CellValue } from "./cell-value";
import { cellId, columnStyle } from "./geometry";
import type { ShownColumn } from "./use-column-layout";

/**
 * Each can be compared by identity, so that scrolling sideways draws only the cells that come into
 * view.
 */
interface Props {
  row: number;
  position: number;
  column: ShownColumn;
  value: Draft;
  selected: boolean;
  active: boolean;
  change: "insert" | "update" | "delete" | undefined;
  /** Why the commit failed, if this cell is to blame. */
  failure: string | undefined;
  /** The row that a foreign key points to, and its table's name. */
  href: string | undefined;
  linkedTable: string | undefined;
}

function tintOf({ failure, change, selected }: Props): string {
  if (failure !== undefined || change === "delete") return "bg-danger-soft";
  if (change === "update") return "bg-warn-soft";
  if (selected) return "bg-accent-soft";
  return change === "insert" ? "bg-ok-soft" : "bg-surface group-hover:bg-canvas";
}

function Cell(props: Props): ReactNode {
  const { row, position, column, value, selected, active, change, failure, href, linkedTable } =
    props;
  const edited = change === "update";
  const failed = failure !== undefined;
  return (
    <div
      id={cellId({ row, column: position })}
      role="gridcell"
      aria-colindex={position + 2}
      aria-selected={selected}
      aria-invalid={failed || undefined}
      aria-readonly={column.generated || undefined}
      data-column={position}
      data-edited={edited || undefined}
      title={failure}
      className={clsx(
        "h-full shrink-0 overflow-clip text-ellipsis whitespace-pre border-r border-b pl-2.5 leading-7.5 -outline-offset-2",
        href ? "pr-7.5" : "pr-2.5",
        tintOf(props),
        isNumeric(column) && "text-right",
        column.pinned && "border-r-line-strong",
        edited && "font-medium shadow-[inset_2px_0_var(--warn)]",
        change === "delete" && "text-muted line-through",
        column.generated && "text-muted",
        failed ? "outline-2 outline-danger" : active && "outline-2 outline-accent-solid",
      )}
      style={columnStyle(column)}
    >
      <CellValue value={value} column={column} />
      {href && (
        <Link
          href={href}
          tabIndex={-1}
          aria-label={`Open in ${linkedTable}`}
          title={`Open in ${linkedTable}`}
          className="absolute inset-y-0 right-0.5 my-auto grid size-6 place-items-center rounded text-faint hover:bg-subtle hover:text-accent"
        >
          <ArrowUpRight />
        </Link>
      )}
    </div>
  );
}

export const GridCell = memo(Cell);
