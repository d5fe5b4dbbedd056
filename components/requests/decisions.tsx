import { Check, Play } from "lucide-react";
import { type ReactNode, useState } from "react";
import {
  approveRequestAction,
  rejectRequestAction,
  startApplyAction,
  startRollbackAction,
  withdrawRequestAction,
} from "@/app/actions";
import type { RequestView } from "@/contracts/approvals";
import { wordsFor } from "@/lib/directions";
import { plural } from "@/lib/format";
import { HAZARD_KINDS } from "@/lib/hazards";
import { useDatabase } from "../shell/studio-context";
import { WriteDialog } from "../shell/write-dialog";
import { Button } from "../ui/button";
import { TextArea } from "../ui/fields";
import { Notice } from "../ui/states";
import { useIsAuthor } from "./use-is-author";

const DECISIONS = {
  Approve: {
    action: approveRequestAction,
    description: "It holds for exactly these statements, from where the database stands now.",
  },
  Reject: {
    action: rejectRequestAction,
    description: "It can then no longer be applied. Its author can open a new one.",
  },
  Withdraw: {
    action: withdrawRequestAction,
    description: "It can then no longer be approved or applied.",
  },
};

interface Props {
  request: RequestView;
  isApplying: boolean;
  onChanged(): unknown;
}

function DecisionDialog({
  verb,
  request: { database, id, review },
  onChanged,
  onClose,
}: Props & { verb: keyof typeof DECISIONS; onClose(): void }): ReactNode {
  const [text, setText] = useState("");
  const { action, description } = DECISIONS[verb];
  const accepted = [
    ...(review.verdict === "unrehearsed" ? ["The plan could not be rehearsed."] : []),
    ...review.hazards
      .filter(({ kind }) => HAZARD_KINDS[kind].serious)
      .map(({ message }) => message),
    ...review.migrations.flatMap(({ destructive }) => destructive),
    ...review.obstacles.map(({ message }) => message),
  ];
  return (
    <WriteDialog
      filesOnly
      wide
      title={`${verb} request #${id}`}
      description={description}
      verb={verb}
      write={() => action({ database, id, text })}
      onSettled={onChanged}
      onClose={onClose}
    >
      {verb === "Approve" && accepted.length > 0 && (
        <Notice tone="warn" title="Approving accepts this">
          {accepted.join("\n")}
        </Notice>
      )}
      <TextArea
        aria-label="Remark"
        placeholder="A remark, if you like"
        rows={3}
        value={text}
        onChange={({ target }) => setText(target.value)}
      />
    </WriteDialog>
  );
}

/** The buttons for what this person can do with the request in its current state. */
export function Decisions(props: Props): ReactNode {
  const { database, id, state, isVoid, review } = props.request;
  const { permissions, readOnly } = useDatabase();
  const isAuthor = useIsAuthor(props.request);
  const [open, setOpen] = useState<keyof typeof DECISIONS | "Apply">();
  if ((state !== "open" && state !== "approved") || props.isApplying) return null;
  const mayDecide = permissions.includes("approve") && !isAuthor;
  const { verb, preposition } = wordsFor(review);
  const start = review.direction === "down" ? startRollbackAction : startApplyAction;
  const close = (): void => setOpen(undefined);
  return (
    <div className="flex gap-2">
      {isAuthor && !readOnly && <Button onClick={() => setOpen("Withdraw")}>Withdraw…</Button>}
      {mayDecide && <Button onClick={() => setOpen("Reject")}>Reject…</Button>}
      {mayDecide && state === "open" && !isVoid && (
        <Button variant="primary" icon={Check} onClick={() => setOpen("Approve")}>
          Approve…
        </Button>
      )}
      {state === "approved" && !isVoid && !readOnly && (
        <Button variant="primary" icon={Play} onClick={() => setOpen("Apply")}>
          {verb}…
        </Button>
      )}
      {open === "Apply" ? (
        <WriteDialog
          title={`${verb} ${plural(review.migrations.length, "migration")} ${preposition} ${database}`}
          description="The plan is checked once more first. A hazard of a kind that the approval did not see stops it."
          verb={verb}
          write={(confirm) => start({ database, request: id, confirm })}
          onSettled={props.onChanged}
          onClose={close}
        />
      ) : (
        open && <DecisionDialog {...props} verb={open} onClose={close} />
      )}
    </div>
  );
}
