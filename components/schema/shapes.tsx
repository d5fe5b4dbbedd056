import { type EdgeProps, Handle, type NodeProps, Position, useViewportStore } from "@xyflow/react";
import clsx from "clsx";
import { KeyRound, Link2 } from "lucide-react";
import { createContext, memo, type ReactNode, use } from "react";
import { formatCompact } from "@/lib/format";
import { shortType } from "@/lib/spellings";
import { createStore, useStore } from "../client/store";
import { useSpellings } from "../shell/studio-context";
import { TABLE_KINDS } from "../tables/table-kinds";
import { HEADING_HEIGHT, type KeyEdge, LINE_HEIGHT, type TableNode } from "./drawing";

/** Further out, columns cannot be read, so only names are drawn. That keeps 500 tables smooth. */
const DETAIL_ZOOM = 0.45;
const CORNER = {
  top: 0,
  left: 0,
  width: 0,
  height: 0,
  minWidth: 0,
  minHeight: 0,
  border: 0,
  transform: "none",
};

export const Chosen = createContext<{
  id: string | null;
  neighbours: Set<string>;
  choose(id: string): void;
}>({
  id: null,
  neighbours: new Set(),
  choose: () => undefined,
});

/** Each key's line, as an SVG path. */
export const Paths = createContext(createStore(new Map<string, string>()));

function KeyIcon({ isKey, refers }: TableNode["data"]["columns"][number]): ReactNode {
  if (isKey) return <KeyRound className="size-3! text-warn" />;
  if (refers) return <Link2 className="size-3! text-accent" />;
  return <span className="w-3 shrink-0" />;
}

function Table({ id, data: { table, title, columns } }: NodeProps<TableNode>): ReactNode {
  const chosen = use(Chosen);
  const spellings = useSpellings();
  const detailed = useViewportStore(({ transform }) => transform[2] >= DETAIL_ZOOM);
  const { icon: Icon } = TABLE_KINDS[table.kind];
  const more = table.columns.length - columns.length;
  const isChosen = id === chosen.id;
  return (
    <div
      data-table={title}
      className={clsx(
        "flex size-full flex-col overflow-hidden rounded-lg border bg-surface",
        isChosen || chosen.neighbours.has(id) ? "border-accent-solid" : "border-line-strong",
        isChosen && "ring-2 ring-accent-solid",
      )}
    >
      <Handle type="source" position={Position.Top} isConnectable={false} style={CORNER} />
      <Handle type="target" position={Position.Top} isConnectable={false} style={CORNER} />
      {detailed ? (
        <>
          <button
            type="button"
            aria-pressed={isChosen}
            className="mb-1 flex shrink-0 items-center gap-1.5 border-b bg-subtle px-2.5 text-left -outline-offset-2"
            style={{ height: HEADING_HEIGHT - 1 }}
            onClick={() => chosen.choose(id)}
          >
            <Icon className="text-muted" />
            <span className="flex-1 truncate font-semibold">{title}</span>
            {table.estimatedRows !== null && (
              <span className="text-2xs text-muted">~{formatCompact(table.estimatedRows)}</span>
            )}
          </button>
          {columns.map((column) => (
            <div
              key={column.name}
              className="flex shrink-0 items-center gap-1.5 px-2.5 text-xs"
              style={{ height: LINE_HEIGHT }}
            >
              <KeyIcon {...column} />
              <span className="flex-1 truncate">{column.name}</span>
              <span className="max-w-24 truncate font-mono text-2xs text-faint">
                {shortType(column.type, spellings)}
              </span>
            </div>
          ))}
          {more > 0 && <p className="pl-7 text-2xs text-faint leading-5">and {more} more</p>}
        </>
      ) : (
        <p className="wrap-anywhere m-auto line-clamp-3 px-2 text-center font-semibold text-[28px] leading-8">
          {title}
        </p>
      )}
    </div>
  );
}

function KeyLine({ id: key, source, target }: EdgeProps<KeyEdge>): ReactNode {
  const { id } = use(Chosen);
  const path = useStore(use(Paths), (paths) => paths.get(key));
  const touched = id === source || id === target;
  return (
    <path
      d={path}
      fill="none"
      stroke={touched ? "var(--accent-solid)" : "var(--faint)"}
      strokeOpacity={touched ? 1 : 0.55}
      strokeWidth={touched ? 2 : 1.25}
    />
  );
}

export const NODE_TYPES = { table: memo(Table) };
export const EDGE_TYPES = { key: memo(KeyLine) };
