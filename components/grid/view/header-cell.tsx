import {
  ArrowDown,
  ArrowUp,
  ChevronDown,
  Eye,
  EyeOff,
  KeyRound,
  Link2,
  ListFilter,
  ListPlus,
  Lock,
  type LucideIcon,
  MoveHorizontal,
  Pin,
  PinOff,
  X,
} from "lucide-react";
import { memo, type ReactNode, useRef } from "react";
import type { Column, Table } from "@/contracts/tables";
import { shortType } from "@/lib/spellings";
import { useSpellings } from "../../shell/studio-context";
import { IconButton } from "../../ui/button";
import { Menu, type MenuItem } from "../../ui/menu";
import { referenceOf } from "../data/relations";
import { toggleSort } from "../data/use-table-view";
import type { Sheet } from "../use-sheet";
import { columnStyle } from "./geometry";
import type { ShownColumn } from "./use-column-layout";

interface Props {
  sheet: Sheet;
  column: ShownColumn;
  position: number;
  onFilter: ((column: string) => void) | undefined;
}

const RESIZE_STEP = 80;

function menuOf({
  sheet: { view, layout },
  column: { name, pinned, width, masked },
  onFilter,
}: Props): MenuItem[][] {
  const others = view.sort.filter((term) => term.column !== name);
  const sorted = others.length < view.sort.length;
  const groups: MenuItem[][] = [
    [
      {
        label: "Sort ascending",
        icon: ArrowUp,
        run: () => view.setSort([{ column: name, descending: false }]),
      },
      {
        label: "Sort descending",
        icon: ArrowDown,
        run: () => view.setSort([{ column: name, descending: true }]),
      },
      sorted
        ? { label: "Remove from sort", icon: X, run: () => view.setSort(others) }
        : {
            label: "Add to sort",
            icon: ListPlus,
            hint: "Shift click",
            run: () => view.setSort(toggleSort(view.sort, name, true)),
          },
      ...(onFilter ? [{ label: "Filter…", icon: ListFilter, run: () => onFilter(name) }] : []),
    ],
    [
      {
        label: pinned ? "Unpin" : "Pin to the left",
        icon: pinned ? PinOff : Pin,
        run: () => layout.toggle("pinned", name),
      },
      { label: "Wider", icon: MoveHorizontal, run: () => layout.resize(name, width + RESIZE_STEP) },
      {
        label: "Narrower",
        icon: MoveHorizontal,
        run: () => layout.resize(name, width - RESIZE_STEP),
      },
      {
        label: "Hide",
        icon: EyeOff,
        disabled: layout.columns.length === 1,
        run: () => layout.toggle("hidden", name),
      },
      ...(layout.hidden.length
        ? [{ label: "Reset the columns", icon: Eye, run: layout.reset }]
        : []),
    ],
  ];
  return masked ? groups.slice(1) : groups;
}

function markOf(table: Table, column: Column): LucideIcon | undefined {
  if (table.key.includes(column.name)) return KeyRound;
  if (referenceOf(table, column.name)) return Link2;
  if (column.masked) return EyeOff;
  return column.generated ? Lock : undefined;
}

function describe(table: Table, column: Column): string {
  const reference = referenceOf(table, column.name);
  const facts = [
    column.type,
    table.key.includes(column.name) && "key",
    reference && `refers to ${reference.to.table}`,
    column.generated && (column.masked ? "masked" : "generated"),
    !column.nullable && "not null",
  ];
  const summary = `${column.name}: ${facts.filter(Boolean).join(", ")}`;
  return column.comment ? `${summary}\n${column.comment}` : summary;
}

function Heading(props: Props): ReactNode {
  const { sheet, column, position } = props;
  const { table, view, layout } = sheet;
  const spellings = useSpellings();
  const dragStart = useRef({ x: 0, width: 0 });
  const rank = view.sort.findIndex((term) => term.column === column.name);
  const term = view.sort[rank];
  const Mark = markOf(table, column);

  return (
    <div
      role="columnheader"
      aria-colindex={position + 2}
      aria-sort={term && (term.descending ? "descending" : "ascending")}
      className={`group flex h-full shrink-0 items-center border-r bg-canvas pr-1 ${column.pinned ? "border-r-line-strong" : ""}`}
      style={columnStyle(column)}
    >
      <button
        type="button"
        title={describe(table, column)}
        className="flex h-full min-w-0 flex-1 flex-col justify-center pl-2.5 text-left -outline-offset-2"
        onClick={(event) =>
          !column.masked && view.setSort(toggleSort(view.sort, column.name, event.shiftKey))
        }
      >
        <span className="flex w-full items-center gap-1 font-semibold text-xs">
          {Mark && <Mark className="size-3 text-faint" />}
          <span className="truncate">{column.label ?? column.name}</span>
          {term && (
            <span className="flex items-center text-2xs text-accent">
              {term.descending ? <ArrowDown className="size-3" /> : <ArrowUp className="size-3" />}
              {view.sort.length > 1 && rank + 1}
            </span>
          )}
        </span>
        <span className="w-full truncate text-2xs text-faint">
          {shortType(column.type, spellings)}
        </span>
      </button>
      <Menu groups={menuOf(props)} align="end">
        <IconButton
          label={`Options for ${column.name}`}
          icon={ChevronDown}
          size="small"
          className="opacity-0 focus-visible:opacity-100 group-hover:opacity-100 aria-expanded:opacity-100"
        />
      </Menu>
      <div
        aria-hidden
        data-resize={column.name}
        className="absolute inset-y-0 -right-px w-1.5 cursor-col-resize touch-none hover:bg-accent-solid"
        onPointerDown={(event) => {
          dragStart.current = { x: event.clientX, width: column.width };
          event.currentTarget.setPointerCapture(event.pointerId);
        }}
        onPointerMove={(event) => {
          if (event.currentTarget.hasPointerCapture(event.pointerId))
            layout.resize(
              column.name,
              dragStart.current.width + event.clientX - dragStart.current.x,
            );
        }}
      />
    </div>
  );
}

export const HeaderCell = memo(Heading);
