import type { ReactNode } from "react";
import { plural } from "@/lib/format";
import { type BlockingNode, describeLock, waitersOf } from "@/lib/sessions";
import { QueryText } from "../query-text";
import { age, SessionState } from "./session-state";
import { type Stop, StopButtons } from "./stop-dialog";

const MAX_SIBLINGS = 12;
const MAX_DEPTH = 8;

interface Props {
  nodes: BlockingNode[];
  depth?: number;
  /** Left out for a tree from the past. */
  onStop?: ((stop: Stop) => void) | undefined;
}

export function BlockingTree({ nodes, depth = 0, onStop }: Props): ReactNode {
  // Sessions that themselves block others are the most important to show.
  const shown =
    depth < MAX_DEPTH
      ? nodes.toSorted((a, b) => b.blocked.length - a.blocked.length).slice(0, MAX_SIBLINGS)
      : [];
  const left = nodes.filter((node) => !shown.includes(node));
  return (
    <ul className={depth ? "ml-2.5 border-l pl-4" : "px-4 py-2 text-xs"}>
      {shown.map((node) => {
        const { id, session, blocked } = node;
        return (
          <li key={id}>
            <div className="flex min-h-8 items-center gap-2.5">
              <span className="font-medium font-mono">{id}</span>
              {session ? (
                <>
                  <span className="max-w-40 truncate">{session.application ?? session.user}</span>
                  <SessionState session={session} />
                  <span className="whitespace-nowrap text-muted tabular-nums">
                    {depth
                      ? `${age(session.stateSeconds)} for ${describeLock(session)}`
                      : `for ${age(session.stateSeconds)}, blocks ${plural(waitersOf(node).length, "session")}`}
                  </span>
                  <div className="min-w-0 flex-1">
                    <QueryText query={session.query} />
                  </div>
                  {onStop && <StopButtons session={session} onStop={onStop} />}
                </>
              ) : (
                <span className="text-muted">
                  {id === "0" ? "A prepared transaction" : "A process outside this database"}
                </span>
              )}
            </div>
            {blocked.length > 0 && (
              <BlockingTree nodes={blocked} depth={depth + 1} onStop={onStop} />
            )}
          </li>
        );
      })}
      {left.length > 0 && (
        <li className="py-1.5 text-faint">
          and {waitersOf({ id: "", session: undefined, blocked: left }).length} more
        </li>
      )}
    </ul>
  );
}
