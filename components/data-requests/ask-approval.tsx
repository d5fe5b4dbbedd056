import { UserCheck } from "lucide-react";
import { useRouter } from "next/navigation";
import { type ReactNode, useState } from "react";
import { openDataRequestAction } from "@/app/actions";
import type { ErrorBody } from "@/contracts/errors";
import { databasePath } from "@/lib/paths";
import { useDatabase } from "../shell/studio-context";
import { WriteDialog } from "../shell/write-dialog";
import { Button } from "../ui/button";
import { TextArea, TextField } from "../ui/fields";

export function needsDataApproval(error: ErrorBody | null | undefined): boolean {
  return error?.code === "approval_required" && error.details?.kinds?.includes("data") === true;
}

interface Props {
  /** The fields of the request that say what to change. */
  change(): object;
  onOpened?(): void;
}

function AskDialog({ change, onOpened, onClose }: Props & { onClose(): void }): ReactNode {
  const { name: database } = useDatabase();
  const router = useRouter();
  const [title, setTitle] = useState("");
  const [description, setDescription] = useState("");
  return (
    <WriteDialog
      wide
      title={`Ask for an approval on ${database}`}
      description="The change is tried and counted now, and nothing is stored. Once another admin has approved it, you can run it."
      verb="Ask for approval"
      ready={title.trim() !== ""}
      write={(confirm) =>
        openDataRequestAction({
          database,
          json: JSON.stringify({ ...change(), title, description, confirm }),
        })
      }
      onDone={({ id }) => {
        onOpened?.();
        router.push(databasePath(database, `data-requests/${id}`));
      }}
      onClose={onClose}
    >
      <TextField
        label="What is it for?"
        maxLength={200}
        value={title}
        onChange={({ target }) => setTitle(target.value)}
      />
      <TextArea
        aria-label="Details"
        placeholder="Details for the approver, if you like"
        rows={3}
        value={description}
        onChange={({ target }) => setDescription(target.value)}
      />
    </WriteDialog>
  );
}

/** For a change that was refused because it is too large for one person. */
export function AskApproval(props: Props): ReactNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <div className="mt-2 text-ink">
      <Button variant="primary" icon={UserCheck} onClick={() => setOpen(true)}>
        Ask for approval…
      </Button>
      {isOpen && <AskDialog {...props} onClose={() => setOpen(false)} />}
    </div>
  );
}
