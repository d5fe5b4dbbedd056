import { CircleAlert, FileCode, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import { saveQueryAction } from "@/app/actions";
import type { SavedQuery } from "@/contracts/console-session";
import { errorBodyOf } from "../client/api";
import { useStudio } from "../shell/studio-context";
import { WriteDialog } from "../shell/write-dialog";
import { Button, IconButton } from "../ui/button";
import { SearchInput } from "../ui/fields";
import { ScrollArea } from "../ui/page";
import { ErrorNotice, Loading } from "../ui/states";
import { Tabs } from "../ui/tabs";
import { toast } from "../ui/toast";
import type { Draft, Drafts } from "./drafts";
import { useReloadSavedQueries, useSavedQueries } from "./use-saved-queries";

interface Props {
  drafts: Drafts;
  onOpen(draft: Partial<Draft>): void;
}

interface ListProps extends Props {
  matches(text: string): boolean;
}

const HINT = "px-3 py-4 text-center text-faint text-xs";
const clock = new Intl.DateTimeFormat("en-GB", {
  day: "numeric",
  month: "short",
  hour: "2-digit",
  minute: "2-digit",
});

function Saved({ matches, onOpen }: ListProps): ReactNode {
  const { data, error } = useSavedQueries();
  const { savesQueries } = useStudio();
  const reload = useReloadSavedQueries();
  const [deleting, setDeleting] = useState<SavedQuery>();
  if (!data)
    return error ? <ErrorNotice error={errorBodyOf(error)} /> : <Loading>Loading…</Loading>;
  const shown = data.filter(({ name, sql }) => matches(`${name} ${sql}`));
  function open(saved: SavedQuery): void {
    if (saved.error) toast("danger", saved.error.message, `${saved.error.why} ${saved.error.fix}`);
    else onOpen({ title: saved.name, sql: saved.sql, saved });
  }
  return (
    <>
      {shown.length === 0 && (
        <p className={HINT}>
          {data.length ? "Nothing matches." : "Nothing is saved yet. Ctrl S saves the open tab."}
        </p>
      )}
      <ul>
        {shown.map((saved) => (
          <li
            key={saved.name}
            className="group flex items-center rounded-md pr-0.5 hover:bg-subtle"
          >
            <button
              type="button"
              className="flex h-7 min-w-0 flex-1 items-center gap-2 rounded-md px-2"
              onClick={() => open(saved)}
            >
              {saved.error ? (
                <CircleAlert className="text-danger" />
              ) : (
                <FileCode className="text-faint" />
              )}
              <span className="truncate">{saved.name}</span>
            </button>
            {savesQueries && (
              <IconButton
                label={`Delete ${saved.name}`}
                icon={Trash2}
                size="small"
                className="opacity-0 focus-visible:opacity-100 group-hover:opacity-100"
                onClick={() => setDeleting(saved)}
              />
            )}
          </li>
        ))}
      </ul>
      {deleting && (
        <WriteDialog
          filesOnly
          title={`Delete “${deleting.name}”?`}
          description="This cannot be undone. A tab that has it open keeps its text."
          verb="Delete"
          write={() =>
            saveQueryAction({ name: deleting.name, version: deleting.version, sql: null })
          }
          onSettled={reload}
          onClose={() => setDeleting(undefined)}
        />
      )}
    </>
  );
}

function History({ drafts: { history, forgetHistory }, matches, onOpen }: ListProps): ReactNode {
  const shown = history.filter(({ sql }) => matches(sql));
  if (shown.length === 0)
    return (
      <p className={HINT}>
        {history.length
          ? "Nothing matches."
          : "What you run is listed here. It stays in this browser."}
      </p>
    );
  return (
    <>
      <ul>
        {shown.map(({ sql, at, failed }) => (
          <li key={sql}>
            <button
              type="button"
              className="w-full rounded-md px-2 py-1.5 text-left hover:bg-subtle"
              onClick={() => onOpen({ sql })}
            >
              <span className="wrap-anywhere line-clamp-2 font-mono text-xs">
                {sql.slice(0, 200)}
              </span>
              <span className="text-2xs text-faint">
                {clock.format(at)} {failed && <span className="text-danger">· failed</span>}
              </span>
            </button>
          </li>
        ))}
      </ul>
      <Button variant="ghost" size="small" className="mt-1 w-full" onClick={forgetHistory}>
        Clear the history
      </Button>
    </>
  );
}

/** Saved queries and history. */
export function Library(props: Props): ReactNode {
  const [list, setList] = useState<"saved" | "history">("saved");
  const [text, setText] = useState("");
  const List = list === "saved" ? Saved : History;
  return (
    <aside aria-label="Library" className="flex w-52 shrink-0 border-r xl:w-60">
      <Tabs
        label="Library"
        value={list}
        tabs={{ saved: "Saved", history: "History" }}
        className="flex-1"
        onChange={setList}
      >
        <SearchInput
          placeholder="Find a query"
          value={text}
          className="m-2 mb-1"
          onChange={(event) => setText(event.target.value)}
        />
        <ScrollArea label="Queries" className="px-2 py-1">
          <List
            {...props}
            matches={(other) => other.toLowerCase().includes(text.trim().toLowerCase())}
          />
        </ScrollArea>
      </Tabs>
    </aside>
  );
}
