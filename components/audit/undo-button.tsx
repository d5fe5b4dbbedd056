import { useMutation } from "@tanstack/react-query";
import { Undo2 } from "lucide-react";
import { useRouter } from "next/navigation";
import type { ReactNode } from "react";
import type { AuditEntry, Undo } from "@/contracts/audit";
import { plural } from "@/lib/format";
import { databaseApi, tablePath } from "@/lib/paths";
import { fetchJson } from "../client/api";
import { stagedFrom } from "../grid/staging/staging";
import { stageOnEmptyTable } from "../grid/staging/store";
import { useStudio } from "../shell/studio-context";
import { Button } from "../ui/button";
import { toast, toastError } from "../ui/toast";

/** Stages the reverse of a row edit in the grid. Nothing is stored until that is committed. */
export function UndoButton({ entry }: { entry: AuditEntry }): ReactNode {
  const router = useRouter();
  const { databases, user } = useStudio();
  const database = databases.find(({ name }) => name === entry.database);
  const address = database?.address ?? "";
  const name = database?.name ?? "";
  const undo = useMutation({
    mutationFn: () => fetchJson<Undo>(databaseApi(name, `undo/${entry.id}`)),
    onSuccess({ schema, table, changes, warnings }) {
      if (
        !stageOnEmptyTable({ database: name, schema, table }, stagedFrom(changes), {
          person: user?.name ?? null,
          address,
        })
      )
        return toast("warn", `${table} has staged changes.`, "Commit or discard them first.");
      const title = `Staged ${plural(changes.length, "change")}. Review and commit to undo the edit.`;
      toast(warnings.length ? "warn" : "ok", title, warnings.join(" ") || undefined);
      router.push(tablePath(name, { schema, table }));
    },
    onError: toastError,
  });
  const { status, details } = entry.outcome ?? {};
  const storedSome = status === "done" || Boolean((details as { applied?: number })?.applied);
  if (entry.action !== "rows.change" || !storedSome || !database || database.readOnly) return null;
  return (
    <Button icon={Undo2} busy={undo.isPending} onClick={() => undo.mutate()}>
      Undo
    </Button>
  );
}
