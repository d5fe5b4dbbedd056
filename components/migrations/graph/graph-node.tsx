import { Handle, type Node, type NodeProps, Position } from "@xyflow/react";
import clsx from "clsx";
import { Database, Hash, type LucideIcon, Tag, Undo2, UnfoldVertical } from "lucide-react";
import type { ReactNode } from "react";
import { plural } from "@/lib/format";
import { Badge, TONE_TEXT } from "../../ui/badge";
import { type Look, nodeLabel } from "../states";
import type { Box } from "./layout";

export const NODE_WIDTH = 288;
export const NODE_HEIGHT = 56;

export type BoxNode = Node<{
  box: Box;
  look: Look;
  onRoute: boolean;
  isSelected: boolean;
  refs: string[];
  /** The databases whose position is this node. */
  databases: string[];
  /** The database whose migration statuses the graph shows. */
  current: string;
  onActivate(box: Box): void;
}>;

const BORDERS = {
  neutral: "border-line-strong",
  accent: "border-accent",
  ok: "border-line-strong",
  warn: "border-warn",
  danger: "border-danger",
};

function Labels({ refs, databases, current }: BoxNode["data"]): ReactNode {
  return (
    <span className="flex min-w-0 flex-1 justify-end gap-1 overflow-hidden">
      {refs.map((name) => (
        <Badge
          key={name}
          icon={Tag}
          title={`The ref ${name}`}
          data-ref={name}
          className="min-w-8 border border-line-strong bg-transparent!"
        >
          {name}
        </Badge>
      ))}
      {databases.map((name) => (
        <Badge
          key={name}
          tone="accent"
          icon={Database}
          title={`${name} stands here`}
          data-position={name}
          className={clsx("min-w-8", name === current && "bg-accent-solid! text-white!")}
        >
          {name}
        </Badge>
      ))}
    </span>
  );
}

/** What a box shows, which depends on whether it is a migration, a state or a folded run. */
interface Face {
  icon: LucideIcon;
  title: string;
  tooltip: string;
  /** The line under the title. A state has none. */
  status?: string;
}

function faceOf({ id, members }: Box, look: Look): Face {
  const [first] = members;
  if (members.length > 1)
    return {
      icon: UnfoldVertical,
      title: plural(members.filter(({ kind }) => kind === "migration").length, "migration"),
      tooltip: `Unfold ${nodeLabel(first?.id ?? "")} to ${nodeLabel(id)}`,
      status: look.label,
    };
  const named = { title: nodeLabel(id), tooltip: id };
  if (first?.kind === "state") return { ...named, icon: Hash };
  if (first?.returnsTo) return { ...named, icon: Undo2, status: `${look.label} rollback` };
  return { ...named, icon: look.icon, status: look.label };
}

/** A box that is not applied has a dashed border, or the accent colour if the plan includes it. */
function coloursOf(
  { look, onRoute }: BoxNode["data"],
  isState: boolean,
): { border: string; icon: string } {
  if (look.tone === "neutral" && onRoute) return { border: "border-accent", icon: "text-accent" };
  if (isState) return { border: BORDERS.neutral, icon: TONE_TEXT.neutral };
  return {
    border: clsx(BORDERS[look.tone], look.tone === "neutral" && "border-dashed"),
    icon: TONE_TEXT[look.tone],
  };
}

function BoxButton({ data }: { data: BoxNode["data"] }): ReactNode {
  const { box, look, isSelected, onActivate } = data;
  const { icon: Icon, title, tooltip, status } = faceOf(box, look);
  const isFold = box.members.length > 1;
  const isState = status === undefined;
  const colours = coloursOf(data, isState);
  return (
    <button
      type="button"
      data-node={isFold ? undefined : box.id}
      title={tooltip}
      aria-pressed={isFold ? undefined : isSelected}
      className={clsx(
        "pointer-events-auto flex size-full justify-center border px-3 text-left outline-offset-2",
        isState
          ? "items-center gap-2 rounded-full bg-subtle"
          : "flex-col gap-0.5 rounded-lg bg-surface hover:bg-raised",
        colours.border,
        isFold
          ? "shadow-[0_3px_0_-1px_var(--surface),0_4px_0_-1px_var(--line-strong)]"
          : "shadow-xs",
        isSelected && "outline-2 outline-accent-solid",
      )}
      onClick={() => onActivate(box)}
    >
      <span className="flex max-w-full items-center gap-2">
        <Icon className={colours.icon} />
        <span className={clsx("truncate font-medium text-xs", !isFold && "font-mono")}>
          {title}
        </span>
      </span>
      <span
        className={clsx(
          "flex h-5 min-w-0 items-center gap-2",
          isState ? "flex-1" : "w-full pl-5.5",
        )}
      >
        {!isState && (
          <span className={clsx("shrink-0 text-2xs", TONE_TEXT[look.tone])}>{status}</span>
        )}
        <Labels {...data} />
      </span>
    </button>
  );
}

export function GraphNodeView({ data }: NodeProps<BoxNode>): ReactNode {
  return (
    <>
      <Handle type="target" position={Position.Top} isConnectable={false} className="opacity-0" />
      <BoxButton data={data} />
      <Handle
        type="source"
        position={Position.Bottom}
        isConnectable={false}
        className="opacity-0"
      />
      <Handle
        id="back-out"
        type="source"
        position={Position.Right}
        isConnectable={false}
        className="opacity-0"
      />
      <Handle
        id="back-in"
        type="target"
        position={Position.Right}
        isConnectable={false}
        className="opacity-0"
      />
    </>
  );
}
