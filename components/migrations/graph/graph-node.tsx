import { Handle, type Node, type NodeProps, Position } from "@xyflow/react";
import clsx from "clsx";
import { Database, Hash, Tag, Undo2, UnfoldVertical } from "lucide-react";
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
  /** The databases that stand here. */
  databases: string[];
  /** The one whose states are shown. */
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

export function GraphNodeView({ data }: NodeProps<BoxNode>): ReactNode {
  const { box, look, onRoute, isSelected, onActivate } = data;
  const [first] = box.members;
  const isFold = box.members.length > 1;
  const isState = !isFold && first?.kind === "state";
  const Icon = isFold ? UnfoldVertical : isState ? Hash : first?.returnsTo ? Undo2 : look.icon;
  const title = isFold
    ? plural(box.members.filter(({ kind }) => kind === "migration").length, "migration")
    : nodeLabel(box.id);
  return (
    <>
      <Handle type="target" position={Position.Top} isConnectable={false} className="opacity-0" />
      <button
        type="button"
        data-node={isFold ? undefined : box.id}
        title={isFold ? `Unfold ${nodeLabel(first?.id ?? "")} to ${nodeLabel(box.id)}` : box.id}
        aria-pressed={isFold ? undefined : isSelected}
        className={clsx(
          "pointer-events-auto flex size-full justify-center border px-3 text-left outline-offset-2",
          isState
            ? "items-center gap-2 rounded-full bg-subtle"
            : "flex-col gap-0.5 rounded-lg bg-surface hover:bg-raised",
          onRoute && look.tone === "neutral"
            ? "border-accent"
            : BORDERS[isState ? "neutral" : look.tone],
          look.tone === "neutral" && !onRoute && !isState && "border-dashed",
          isFold
            ? "shadow-[0_3px_0_-1px_var(--surface),0_4px_0_-1px_var(--line-strong)]"
            : "shadow-xs",
          isSelected && "outline-2 outline-accent-solid",
        )}
        onClick={() => onActivate(box)}
      >
        <span className="flex max-w-full items-center gap-2">
          <Icon
            className={
              onRoute && look.tone === "neutral"
                ? "text-accent"
                : TONE_TEXT[isState ? "neutral" : look.tone]
            }
          />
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
            <span className={clsx("shrink-0 text-2xs", TONE_TEXT[look.tone])}>
              {look.label}
              {!isFold && first?.returnsTo && " rollback"}
            </span>
          )}
          <Labels {...data} />
        </span>
      </button>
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
