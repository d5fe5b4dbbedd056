import { ArrowUpToLine, Ellipsis, MoveRight, Plus, Tag, Trash2 } from "lucide-react";
import { type ReactNode, useId, useState } from "react";
import { deleteRefAction, promoteRefAction, setRefAction } from "@/app/actions";
import type { MigrationsOverview } from "@/contracts/migration-reports";
import { useDatabase, useStudio } from "../shell/studio-context";
import { Button, IconButton } from "../ui/button";
import { TextField } from "../ui/fields";
import { Menu } from "../ui/menu";
import { ScrollArea } from "../ui/page";
import { EmptyState } from "../ui/states";
import { MigrationWriteDialog } from "./migration-write-dialog";
import { nodeLabel } from "./states";

type Intent =
  | { kind: "set"; name: string; target: string }
  | { kind: "promote"; name: string; from: string }
  | { kind: "delete"; name: string };

const FILES_ONLY =
  "This edits a file in the migrations folder. No database changes until you apply.";

function SetRefDialog({
  overview,
  intent,
  onClose,
}: {
  overview: MigrationsOverview;
  intent: Intent & { kind: "set" };
  onClose(): void;
}): ReactNode {
  const database = useDatabase().name;
  const [name, setName] = useState(intent.name);
  const [target, setTarget] = useState(intent.target);
  const list = useId();
  return (
    <MigrationWriteDialog
      filesOnly
      title={intent.name ? `Move ${intent.name}` : "New ref"}
      description={FILES_ONLY}
      verb="Save"
      ready={Boolean(name && target)}
      write={() => setRefAction({ name, target, database })}
      onClose={onClose}
    >
      {!intent.name && (
        <TextField
          label="Name"
          hint="Lowercase letters, digits and hyphens, with / between segments."
          value={name}
          onChange={(event) => setName(event.target.value)}
        />
      )}
      <TextField
        label="Target"
        list={list}
        value={target}
        className="font-mono text-xs"
        onChange={(event) => setTarget(event.target.value)}
      />
      <datalist id={list}>
        {overview.nodes.map(({ id }) => (
          <option key={id} value={id} />
        ))}
      </datalist>
    </MigrationWriteDialog>
  );
}

export function RefsPanel({
  overview,
  selected,
}: {
  overview: MigrationsOverview;
  selected: string | null;
}): ReactNode {
  const database = useDatabase().name;
  const { readOnly } = useStudio();
  const [intent, setIntent] = useState<Intent>();
  const close = (): void => setIntent(undefined);
  const { refs, nodes } = overview;
  const create = !readOnly && (
    <Button
      icon={Plus}
      className="self-start"
      onClick={() =>
        setIntent({ kind: "set", name: "", target: selected ?? nodes.at(-1)?.id ?? "" })
      }
    >
      New ref
    </Button>
  );
  return (
    <ScrollArea label="Refs" className="flex flex-col gap-3 p-4">
      {refs.length === 0 ? (
        <EmptyState icon={Tag} title="No refs yet" action={create}>
          A ref names the place where an environment should stand, such as production.
        </EmptyState>
      ) : (
        <>
          <ul className="divide-y rounded-lg border">
            {refs.map(({ name, target }) => {
              const promotions = refs
                .filter((other) => other.target !== target)
                .map(({ name: from }) => ({
                  label: `Promote from ${from}`,
                  icon: ArrowUpToLine,
                  run: () => setIntent({ kind: "promote", name, from }),
                }));
              const move = {
                label: "Move…",
                icon: MoveRight,
                run: () => setIntent({ kind: "set", name, target: selected ?? target }),
              };
              return (
                <li key={name} className="flex items-center gap-2.5 py-2 pr-2 pl-3">
                  <Tag className="text-faint" />
                  <div className="min-w-0 flex-1">
                    <p className="truncate font-medium">{name}</p>
                    <p className="truncate font-mono text-faint text-xs">{nodeLabel(target)}</p>
                  </div>
                  {!readOnly && (
                    <Menu
                      align="end"
                      groups={[
                        [move, ...promotions],
                        [
                          {
                            label: "Delete",
                            icon: Trash2,
                            run: () => setIntent({ kind: "delete", name }),
                          },
                        ],
                      ]}
                    >
                      <IconButton label={`Change the ref ${name}`} icon={Ellipsis} />
                    </Menu>
                  )}
                </li>
              );
            })}
          </ul>
          {create}
        </>
      )}
      {intent?.kind === "set" && (
        <SetRefDialog overview={overview} intent={intent} onClose={close} />
      )}
      {intent?.kind === "promote" && (
        <MigrationWriteDialog
          filesOnly
          title={`Move ${intent.name} to where ${intent.from} is`}
          description={FILES_ONLY}
          verb="Promote"
          write={() => promoteRefAction({ ...intent, database })}
          onClose={close}
        />
      )}
      {intent?.kind === "delete" && (
        <MigrationWriteDialog
          filesOnly
          title={`Delete the ref ${intent.name}`}
          description={FILES_ONLY}
          verb="Delete"
          write={() => deleteRefAction({ ...intent, database })}
          onClose={close}
        />
      )}
    </ScrollArea>
  );
}
