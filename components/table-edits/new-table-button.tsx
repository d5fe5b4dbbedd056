import { Plus } from "lucide-react";
import dynamic from "next/dynamic";
import { type ReactNode, useState } from "react";
import { useDatabase } from "../shell/studio-context";
import { useTableList } from "../tables/use-table-list";
import { Button, IconButton } from "../ui/button";
import { useEditsTables } from "./use-edits-tables";

// The table page should not load the plan review's screens before someone needs them.
const NewTableDialog = dynamic(async () => (await import("./new-table-dialog")).NewTableDialog, {
  loading: () => null,
});

/** Nothing, where tables cannot be made. */
export function NewTableButton({
  schema,
  compact,
}: {
  schema?: string | undefined;
  compact?: boolean;
}): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const { data } = useTableList(useDatabase().name);
  if (!useEditsTables()) return null;
  const place = schema || data?.defaultSchema;
  const props = { icon: Plus, disabled: !place, onClick: () => setOpen(true) };
  return (
    <>
      {compact ? (
        <IconButton label="New table" {...props} />
      ) : (
        <Button {...props}>New table</Button>
      )}
      {isOpen && place && <NewTableDialog schema={place} onClose={() => setOpen(false)} />}
    </>
  );
}
