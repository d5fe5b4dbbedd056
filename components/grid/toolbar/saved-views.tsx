import { useMutation, useQuery } from "@tanstack/react-query";
import { Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import { saveViewAction } from "@/app/actions";
import type { SavedView, ViewDefinition } from "@/contracts/saved-views";
import { tableApi } from "@/lib/paths";
import { errorBodyOf, fetchJson, perform } from "../../client/api";
import { useDatabase, useStudio } from "../../shell/studio-context";
import { Button, IconButton } from "../../ui/button";
import { Input } from "../../ui/fields";
import { ErrorNotice, Loading } from "../../ui/states";
import { toast } from "../../ui/toast";
import { placeKey } from "../model";
import type { Sheet } from "../use-sheet";

interface RowProps {
  saved: SavedView;
  onOpen(): void;
  onDelete: (() => void) | undefined;
}

function ViewRow({ saved: { name, error }, onOpen, onDelete }: RowProps): ReactNode {
  const [isAsking, setAsking] = useState(false);
  return (
    <li className="flex items-center gap-1">
      <button
        type="button"
        disabled={error !== undefined}
        className="min-h-7 min-w-0 flex-1 rounded-md px-2 text-left enabled:hover:bg-accent-soft"
        onClick={onOpen}
      >
        <span className="block truncate">{name}</span>
        {error && (
          <span className="block text-danger text-xs">{`${error.message} ${error.why}`}</span>
        )}
      </button>
      {onDelete && isAsking && (
        <Button
          size="small"
          variant="danger"
          autoFocus
          onBlur={() => setAsking(false)}
          onClick={onDelete}
        >
          Delete
        </Button>
      )}
      {onDelete && !isAsking && (
        <IconButton
          label={`Delete ${name}`}
          icon={Trash2}
          size="small"
          onClick={() => setAsking(true)}
        />
      )}
    </li>
  );
}

/** Lists a table's saved views, and saves the one on screen. */
export function SavedViews({ sheet, onDone }: { sheet: Sheet; onDone(): void }): ReactNode {
  const { place, view, layout } = sheet;
  const { savesQueries } = useStudio();
  const maySave = useDatabase().permissions.includes("write") && savesQueries;
  const [name, setName] = useState("");
  const list = useQuery({
    queryKey: ["saved-views", placeKey(place)],
    queryFn: ({ signal }) =>
      fetchJson<{ views: SavedView[] }>(tableApi(place.database, place, "views"), signal),
    gcTime: 0,
  });
  const write = useMutation({
    mutationFn: (change: { name: string; version?: string; view: ViewDefinition | null }) =>
      perform(saveViewAction({ ...place, ...change })),
    onSuccess({ saved }) {
      if (!saved) return;
      toast("ok", `Saved the view "${saved.name}".`);
      onDone();
    },
    onSettled: () => list.refetch(),
  });
  const views = list.data?.views;
  const namesake = views?.find((one) => one.name.toLowerCase() === name.trim().toLowerCase());
  const error = write.error ?? list.error;

  function open({ view: { columns, ...params } }: SavedView): void {
    onDone();
    layout.restore(columns);
    view.setParams(params);
  }
  function save(event: { preventDefault(): void }): void {
    event.preventDefault();
    const shown = { ...view.params, columns: layout.preferences };
    write.mutate({ name, version: namesake?.version, view: shown });
  }
  return (
    <div className="flex w-80 flex-col gap-2 p-2">
      {list.isPending && <Loading>Loading views…</Loading>}
      {views?.length === 0 && (
        <p className="p-2 text-muted text-xs">
          No saved views yet. A view keeps the filters, the sort and the columns under a name.
        </p>
      )}
      <ul aria-label="Saved views" className="max-h-72 overflow-y-auto empty:hidden">
        {views?.map((saved) => (
          <ViewRow
            key={saved.name}
            saved={saved}
            onOpen={() => open(saved)}
            onDelete={
              maySave
                ? () => write.mutate({ name: saved.name, version: saved.version, view: null })
                : undefined
            }
          />
        ))}
      </ul>
      {error && <ErrorNotice error={errorBodyOf(error)} />}
      {maySave && (
        <form className="flex gap-2 border-t pt-2" onSubmit={save}>
          <Input
            aria-label="Name of the view"
            placeholder="Save this view as…"
            value={name}
            className="min-w-0 flex-1"
            onChange={(event) => setName(event.target.value)}
          />
          <Button type="submit" variant="primary" disabled={!name.trim()} busy={write.isPending}>
            {namesake ? "Replace" : "Save"}
          </Button>
        </form>
      )}
    </div>
  );
}
