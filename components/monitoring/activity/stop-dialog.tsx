import type { ReactNode } from "react";
import { stopSessionAction } from "@/app/actions";
import type { SessionInfo, StopRequest } from "@/contracts/activity";
import { sessionName } from "@/lib/sessions";
import { useDatabase } from "../../shell/studio-context";
import { WriteDialog } from "../../shell/write-dialog";
import { Button } from "../../ui/button";
import { CODE_BLOCK, SqlBlock } from "../../ui/sql-block";
import { toast } from "../../ui/toast";
import { useMonitoring } from "../use-monitoring";

export interface Stop {
  session: SessionInfo;
  how: StopRequest["how"];
}

const WORDS = {
  cancel: {
    verb: "Cancel the statement",
    ask: "Cancel the statement of",
    effect: "The statement fails with an error. The connection stays open.",
    done: "The statement is cancelled.",
  },
  terminate: {
    verb: "Terminate",
    ask: "Terminate",
    effect: "Its connection is closed, and its open transaction is rolled back.",
    done: "The session is terminated.",
  },
  kill: {
    verb: "Kill",
    ask: "Kill",
    effect:
      "It fails with an error at its next safe point. Outside a transaction, what it has already written stays.",
    done: "The server was told to kill the operation.",
  },
};

export function StopDialog({ session, how, onClose }: Stop & { onClose(): void }): ReactNode {
  const { name: database } = useDatabase();
  const { lists, isSql } = useMonitoring();
  const { verb, ask, effect, done } = WORDS[lists === "operation" ? "kill" : how];
  const { id, startedAt, queryStartedAt, query } = session;
  return (
    <WriteDialog
      title={`${ask} ${sessionName(session, lists)}?`}
      description={effect}
      verb={verb}
      write={(confirm) =>
        stopSessionAction({
          database,
          confirm,
          how,
          id,
          startedAt: startedAt ?? "",
          queryStartedAt: queryStartedAt ?? undefined,
        })
      }
      onDone={() => toast("ok", done)}
      onClose={onClose}
    >
      {query && (isSql ? <SqlBlock sql={query} /> : <pre className={CODE_BLOCK}>{query}</pre>)}
    </WriteDialog>
  );
}

export function StopButtons({
  session,
  onStop,
}: {
  session: SessionInfo;
  onStop(stop: Stop): void;
}): ReactNode {
  const { lists } = useMonitoring();
  if (useDatabase().readOnly || !session.startedAt) return null;
  if (lists === "operation")
    return (
      <Button
        variant="ghost"
        size="small"
        aria-label={`Kill operation ${session.id}`}
        onClick={() => onStop({ session, how: "cancel" })}
      >
        Kill
      </Button>
    );
  return (
    <span className="flex justify-end gap-0.5">
      {session.state === "active" && (
        <Button
          variant="ghost"
          size="small"
          aria-label={`Cancel the statement of session ${session.id}`}
          onClick={() => onStop({ session, how: "cancel" })}
        >
          Cancel
        </Button>
      )}
      <Button
        variant="ghost"
        size="small"
        aria-label={`Terminate session ${session.id}`}
        onClick={() => onStop({ session, how: "terminate" })}
      >
        Terminate
      </Button>
    </span>
  );
}
