import { Command } from "cmdk";
import { Database, LayoutGrid, Plus, Search } from "lucide-react";
import { useRouter } from "next/navigation";
import { Dialog } from "radix-ui";
import { type ReactNode, useState } from "react";
import type { DatabaseInfo } from "@/contracts/studio";
import { databasePath, objectPath, tablePath } from "@/lib/paths";
import { useStore } from "../client/store";
import { OBJECT_LOOKS, signatureOf } from "../tables/object-kinds";
import { switchTable } from "../tables/open-table";
import { TABLE_KINDS } from "../tables/table-kinds";
import { searchObjects, useObjects } from "../tables/use-objects";
import { searchTables, useTableList } from "../tables/use-table-list";
import { Kbd } from "../ui/badge";
import { MODAL, OVERLAY } from "../ui/dialog";
import { MENU_ITEM, type MenuItem } from "../ui/menu";
import { pageCommands } from "./page-commands";
import { adminSections, databaseSections } from "./sections";
import { useStudio } from "./studio-context";

const MAX_TABLES = 40;

export function CommandPalette({
  database,
  onClose,
}: {
  database: DatabaseInfo;
  onClose: () => void;
}): ReactNode {
  const router = useRouter();
  const studio = useStudio();
  const { databases, user } = studio;
  const [text, setText] = useState("");
  const tables = useTableList(database.name).data?.tables ?? [];
  const objects = useObjects(database.name).data?.objects ?? [];
  const go = (href: string) => (): void => router.push(href);
  const matching = (items: MenuItem[]): MenuItem[] =>
    items.filter(
      ({ label, disabled }) => !disabled && label.toLowerCase().includes(text.trim().toLowerCase()),
    );

  const groups: Record<string, MenuItem[]> = {
    Actions: matching(useStore(pageCommands, (commands) => commands)),
    Pages: matching([
      { label: "Overview", icon: LayoutGrid, run: go("/") },
      ...[...databaseSections(database), ...adminSections(studio)].map(({ href, label, icon }) => ({
        label,
        icon,
        run: go(href),
      })),
      { label: "Connect a database", icon: Plus, disabled: user !== null, run: go("/connect") },
    ]),
    [`Tables in ${database.name}`]: searchTables(tables, text)
      .slice(0, MAX_TABLES)
      .map((table) => ({
        label: table.table,
        hint: table.schema,
        icon: TABLE_KINDS[table.kind].icon,
        run() {
          if (!switchTable({ ...table, database: database.name }))
            router.push(tablePath(database.name, table));
        },
      })),
    [`Definitions in ${database.name}`]: (text.trim() ? searchObjects(objects, text) : [])
      .slice(0, MAX_TABLES)
      .map((object) => ({
        label: signatureOf(object),
        hint: `${object.kind} in ${object.schema}`,
        icon: OBJECT_LOOKS[object.kind].icon,
        run: go(objectPath(database.name, object)),
      })),
    Databases: matching(
      databases.map(({ name }) => ({
        label: name,
        icon: Database,
        run: go(databasePath(name, "tables")),
      })),
    ),
  };

  return (
    <Dialog.Root open onOpenChange={onClose}>
      <Dialog.Portal>
        <Dialog.Overlay className={OVERLAY} />
        <Dialog.Content aria-describedby={undefined} className={`${MODAL} top-[14vh] max-w-xl`}>
          <Dialog.Title className="sr-only">Search</Dialog.Title>
          {/* Filtered here, since cmdk would score and render all of 5,000 tables. */}
          <Command
            label="Search tables, pages and actions"
            shouldFilter={false}
            vimBindings={false}
            loop
          >
            <div className="flex items-center gap-2.5 border-b px-4">
              <Search className="size-4 text-faint" />
              <Command.Input
                value={text}
                onValueChange={setText}
                placeholder="Search tables, pages and actions"
                className="h-12 flex-1 text-[15px] outline-none"
              />
              <Kbd>Esc</Kbd>
            </div>
            <Command.List className="max-h-[52vh] scroll-py-2 overflow-y-auto p-2">
              <Command.Empty className="p-6 text-center text-muted">
                Nothing matches “{text}”.
              </Command.Empty>
              {Object.entries(groups)
                .filter(([, items]) => items.length > 0)
                .map(([heading, items]) => (
                  <Command.Group
                    key={heading}
                    heading={
                      <span className="block px-2 pt-2 pb-1 font-medium text-faint text-xs">
                        {heading}
                      </span>
                    }
                  >
                    {items.map(({ label, hint, icon: Icon, run }) => (
                      <Command.Item
                        key={`${hint}.${label}`}
                        value={JSON.stringify([heading, hint, label])}
                        className={`${MENU_ITEM} h-8`}
                        onSelect={() => {
                          onClose();
                          run();
                        }}
                      >
                        <Icon className="text-faint" />
                        <span className="flex-1 truncate">{label}</span>
                        <span className="text-faint text-xs">{hint}</span>
                      </Command.Item>
                    ))}
                  </Command.Group>
                ))}
            </Command.List>
          </Command>
        </Dialog.Content>
      </Dialog.Portal>
    </Dialog.Root>
  );
}
