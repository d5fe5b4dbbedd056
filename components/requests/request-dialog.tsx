import { useRouter } from "next/navigation";
import { type ReactNode, useState } from "react";
import { openRequestAction } from "@/app/actions";
import type { Plan } from "@/contracts/migrations";
import { plural } from "@/lib/format";
import { databasePath } from "@/lib/paths";
import { useDatabase } from "../shell/studio-context";
import { WriteDialog } from "../shell/write-dialog";
import { TextArea, TextField } from "../ui/fields";

export function RequestDialog({
  plan: { id: planId, database, migrations, direction },
  to,
  data,
  onOverride,
  onClose,
}: {
  plan: Plan;
  to: string | null;
  /** Whether the review on screen was made with data. */
  data: boolean | undefined;
  onOverride(): void;
  onClose(): void;
}): ReactNode {
  const router = useRouter();
  const { permissions } = useDatabase();
  const [title, setTitle] = useState("");
  const [description, setDescription] = useState("");
  return (
    <WriteDialog
      filesOnly
      wide
      title={`Request a review of ${direction === "down" ? "rolling back " : ""}${plural(migrations.length, "migration")}`}
      description={`${database} is protected. The plan is checked now, and another admin approves it with that report before it can run.`}
      verb="Open the request"
      write={() =>
        openRequestAction({
          database,
          to: to ?? undefined,
          direction,
          data,
          planId,
          title,
          description,
        })
      }
      onDone={({ id }) => router.push(databasePath(database, `requests/${id}`))}
      onClose={onClose}
    >
      <TextField
        label="Title"
        placeholder={migrations.map(({ id }) => id).join(", ")}
        value={title}
        maxLength={200}
        onChange={({ target }) => setTitle(target.value)}
      />
      <TextArea
        aria-label="Description"
        placeholder="What should the reviewer know?"
        rows={4}
        value={description}
        onChange={({ target }) => setDescription(target.value)}
      />
      {permissions.includes("approve") && (
        <button
          type="button"
          className="self-start rounded text-danger text-xs hover:underline"
          onClick={onOverride}
        >
          In an emergency, run it without an approval…
        </button>
      )}
    </WriteDialog>
  );
}
