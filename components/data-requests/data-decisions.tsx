import { Check, Play, Upload } from "lucide-react";
import { type ReactNode, useState } from "react";
import {
  approveDataRequestAction,
  rejectDataRequestAction,
  runDataRequestAction,
  withdrawDataRequestAction,
} from "@/app/actions";
import type { DataRequestView } from "@/contracts/data-requests";
import { plural } from "@/lib/format";
import { tablePath } from "@/lib/paths";
import { useDatabase, useNouns, useStudio } from "../shell/studio-context";
import { WriteDialog } from "../shell/write-dialog";
import { Button, ButtonLink } from "../ui/button";
import { TextArea, TextField } from "../ui/fields";

type Verb = "Approve" | "Reject" | "Withdraw" | "Run" | "Override";

interface Props {
  request: DataRequestView;
  onChanged(): unknown;
}

type DialogProps = Props & { verb: Verb; onClose(): void };

function DecisionDialog({ verb, request, onChanged, onClose }: DialogProps): ReactNode {
  const { database, id, rows, kind } = request;
  const { row } = useNouns();
  const [text, setText] = useState("");
  const [maxRows, setMaxRows] = useState(String(rows));
  const isApproval = verb === "Approve";
  const end = verb === "Reject" ? rejectDataRequestAction : withdrawDataRequestAction;
  return (
    <WriteDialog
      filesOnly
      wide
      title={`${verb} data request #${id}`}
      description={
        isApproval ? "Its author can then run exactly this, once." : "It can then no longer be run."
      }
      verb={verb}
      ready={/^\d+$/.test(maxRows)}
      write={() =>
        isApproval
          ? approveDataRequestAction({ database, id, text, maxRows: Number(maxRows) })
          : end({ database, id, text })
      }
      onSettled={onChanged}
      onClose={onClose}
    >
      {isApproval && kind !== "import" && (
        <TextField
          label={`The most ${row}s that it may change`}
          hint={`It changed ${plural(rows, row)} when it was tried. Past this number, it is rolled back.`}
          inputMode="numeric"
          className="w-40"
          value={maxRows}
          onChange={({ target }) => setMaxRows(target.value)}
        />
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

function RunDialog({ verb, request, onChanged, onClose }: DialogProps): ReactNode {
  const { database, id, rows, maxRows } = request;
  const { row } = useNouns();
  const [reason, setReason] = useState("");
  const override = verb === "Override" ? reason : undefined;
  return (
    <WriteDialog
      title={`Run data request #${id} on ${database}`}
      description={`It runs in one transaction, which is rolled back if it changes more than ${plural(maxRows ?? rows, row)}.`}
      verb="Run"
      ready={override?.trim() !== ""}
      write={(confirm) => runDataRequestAction({ database, id, confirm, override })}
      onSettled={onChanged}
      onClose={onClose}
    >
      {override !== undefined && (
        <TextField
          label="Why can it not wait for an approval?"
          hint="The override is announced, and marked in the audit log."
          value={reason}
          onChange={({ target }) => setReason(target.value)}
        />
      )}
    </WriteDialog>
  );
}

function AuthorButtons({
  request,
  onChoose,
}: Pick<Props, "request"> & { onChoose(verb: Verb): void }): ReactNode {
  const { database, state, importInto } = request;
  const { permissions } = useDatabase();
  const isApproved = state === "approved";
  return (
    <>
      <Button onClick={() => onChoose("Withdraw")}>Withdraw…</Button>
      {!isApproved && !importInto && permissions.includes("approve") && (
        <Button onClick={() => onChoose("Override")}>Run in an emergency…</Button>
      )}
      {isApproved && importInto && (
        <ButtonLink variant="primary" icon={Upload} href={tablePath(database, importInto)}>
          Open {importInto.table}
        </ButtonLink>
      )}
      {isApproved && !importInto && (
        <Button variant="primary" icon={Play} onClick={() => onChoose("Run")}>
          Run…
        </Button>
      )}
    </>
  );
}

/** The buttons for what this person can do with the request in its current state. */
export function DataDecisions(props: Props): ReactNode {
  const { state, author } = props.request;
  const { permissions, readOnly } = useDatabase();
  const isAuthor = useStudio().user?.name === author;
  const [verb, setVerb] = useState<Verb>();
  const isLive = state === "open" || state === "approved";
  const mayDecide = isLive && permissions.includes("approve") && !isAuthor;
  const Open = verb === "Run" || verb === "Override" ? RunDialog : DecisionDialog;
  return (
    <div className="flex gap-2">
      {isLive && isAuthor && !readOnly && (
        <AuthorButtons request={props.request} onChoose={setVerb} />
      )}
      {mayDecide && <Button onClick={() => setVerb("Reject")}>Reject…</Button>}
      {mayDecide && state === "open" && (
        <Button variant="primary" icon={Check} onClick={() => setVerb("Approve")}>
          Approve…
        </Button>
      )}
      {verb && <Open {...props} verb={verb} onClose={() => setVerb(undefined)} />}
    </div>
  );
}
