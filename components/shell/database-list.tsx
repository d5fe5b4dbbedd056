import { useMutation, useQuery } from "@tanstack/react-query";
import { Command } from "cmdk";
import {
  Check,
  Database,
  FlaskConical,
  LoaderCircle,
  type LucideIcon,
  Plus,
  Search,
  Server,
  ShieldAlert,
  Unplug,
} from "lucide-react";
import { usePathname, useRouter } from "next/navigation";
import { type ReactNode, useState } from "react";
import { openSiblingAction } from "@/app/actions";
import type { DatabaseInfo, SiblingList } from "@/contracts/studio";
import { databaseApi, databasePath } from "@/lib/paths";
import { errorBodyOf, fetchJson, perform } from "../client/api";
import { MENU_ITEM } from "../ui/menu";
import { ErrorNotice } from "../ui/states";
import { useStudio } from "./studio-context";

/** A server may hold thousands. The rest are found by typing. */
const MAX_SIBLINGS = 50;
const NOTE = "px-2 py-1.5 text-faint text-xs";

const matches = (name: string | null, text: string): boolean =>
  name?.toLowerCase().includes(text.trim().toLowerCase()) ?? false;

/** Quoted, because cmdk trims a value and a name may end in a space. */
const itemValue = (id: string): string => JSON.stringify(id);

interface RowProps {
  /** Unique in the list. */
  id: string;
  label: string;
  icon: LucideIcon;
  hint?: string;
  isBusy?: boolean;
  onSelect(): void;
}

function Row({ id, label, icon: Icon, hint, isBusy, onSelect }: RowProps): ReactNode {
  return (
    <Command.Item value={itemValue(id)} className={MENU_ITEM} onSelect={onSelect}>
      {isBusy ? (
        <LoaderCircle className="animate-spin text-faint" />
      ) : (
        <Icon className="text-faint" />
      )}
      <span title={label} className="flex-1 overflow-hidden text-ellipsis whitespace-pre">
        {label}
      </span>
      {hint && <span className="max-w-[55%] truncate text-muted text-xs">{hint}</span>}
    </Command.Item>
  );
}

function Heading({ icon: Icon, children }: { icon?: LucideIcon; children: string }): ReactNode {
  return (
    <span
      title={children}
      className="flex items-center gap-1.5 px-2 pt-2 pb-1 font-medium text-faint text-xs"
    >
      {Icon && <Icon className="size-3" />}
      <span className="truncate">{children}</span>
    </span>
  );
}

function iconOf(database: DatabaseInfo, current: DatabaseInfo): LucideIcon {
  if (database.name === current.name) return Check;
  if (database.throwaway) return FlaskConical;
  return database.protected ? ShieldAlert : Database;
}

const groupOf = ({ throwaway, server }: DatabaseInfo): string =>
  throwaway ? "Throwaway databases" : server;

function hintOf(database: DatabaseInfo): string {
  return [
    database.throwaway
      ? "throwaway"
      : database.nameOnServer !== database.name && database.nameOnServer,
    database.protected && "protected",
    database.readOnly && "read-only",
  ]
    .filter(Boolean)
    .join(" · ");
}

/** The databases on the current one's server that the studio does not have yet. */
function Siblings({ current, text }: { current: DatabaseInfo; text: string }): ReactNode {
  const siblings = useQuery({
    queryKey: ["siblings", current.name],
    queryFn: ({ signal }) => fetchJson<SiblingList>(databaseApi(current.name, "siblings"), signal),
  });
  const opening = useMutation({
    mutationFn: (name: string) => perform(openSiblingAction({ database: current.name, name })),
    // A full page load, so that the whole app knows of the new database before it shows it.
    onSuccess: ({ name }) => window.location.assign(databasePath(name, "tables")),
  });
  const isOpening = opening.isPending || opening.isSuccess;
  const found = (siblings.data?.databases ?? []).filter((name) => matches(name, text));
  if (siblings.isSuccess && found.length === 0) return null;
  return (
    <Command.Group heading={<Heading>{`Also on ${current.server}`}</Heading>}>
      {siblings.isPending && <p className={NOTE}>Asking the server…</p>}
      {siblings.error && (
        <p className={NOTE}>They cannot be listed. {errorBodyOf(siblings.error).message}</p>
      )}
      {opening.error && <ErrorNotice error={errorBodyOf(opening.error)} className="my-1 text-xs" />}
      {found.slice(0, MAX_SIBLINGS).map((name) => (
        <Row
          key={name}
          id={`sibling ${name}`}
          label={name}
          icon={Database}
          hint="Open"
          isBusy={isOpening && opening.variables === name}
          onSelect={() => isOpening || opening.mutate(name)}
        />
      ))}
      {found.length > MAX_SIBLINGS && (
        <p className={NOTE}>{found.length - MAX_SIBLINGS} more. Type to narrow the list.</p>
      )}
    </Command.Group>
  );
}

/** The same screen, and the same table, on another database. */
function useSection(): string {
  const section = usePathname().split("/").slice(3).join("/");
  return section.replace(/^(data-)?requests.*/, "migrations") || "tables";
}

export function DatabaseList({
  current,
  onDone,
  onRemove,
}: {
  current: DatabaseInfo;
  onDone(): void;
  onRemove(): void;
}): ReactNode {
  const { databases, user } = useStudio();
  const router = useRouter();
  const section = useSection();
  const [text, setText] = useState("");
  const isLocal = user === null;
  const shown = databases.filter(
    ({ name, nameOnServer }) => matches(name, text) || matches(nameOnServer, text),
  );
  const servers = [...new Set(shown.map(groupOf))];
  function go(href: string): void {
    onDone();
    router.push(href);
  }
  function remove(): void {
    onDone();
    onRemove();
  }
  return (
    <Command
      label="Find a database"
      defaultValue={itemValue(`database ${current.name}`)}
      shouldFilter={false}
      vimBindings={false}
      loop
    >
      <div className="flex items-center gap-2 border-b px-3">
        <Search className="text-faint" />
        <Command.Input
          autoFocus
          value={text}
          onValueChange={setText}
          placeholder="Find a database"
          className="h-9 min-w-0 flex-1 outline-none"
        />
      </div>
      <Command.List
        label="Databases"
        className="max-h-[70vh] scroll-pt-8 scroll-pb-18 overflow-y-auto p-1"
      >
        <Command.Empty className="p-4 text-center text-muted">No database matches.</Command.Empty>
        {servers.map((server) => (
          <Command.Group key={server} heading={<Heading icon={Server}>{server}</Heading>}>
            {shown
              .filter((database) => groupOf(database) === server)
              .map((database) => (
                <Row
                  key={database.name}
                  id={`database ${database.name}`}
                  label={database.name}
                  icon={iconOf(database, current)}
                  hint={hintOf(database)}
                  onSelect={() => go(databasePath(database.name, section))}
                />
              ))}
          </Command.Group>
        ))}
        {isLocal && !current.throwaway && <Siblings current={current} text={text} />}
        {isLocal && !text.trim() && (
          <Command.Group className="-mx-1 -mb-1 -bottom-1 sticky mt-1 rounded-b-lg border-t bg-raised p-1">
            <Row
              id="connect"
              label="Connect a database…"
              icon={Plus}
              onSelect={() => go("/connect")}
            />
            {current.removable && (
              <Row id="remove" label={`Remove ${current.name}…`} icon={Unplug} onSelect={remove} />
            )}
          </Command.Group>
        )}
      </Command.List>
    </Command>
  );
}
