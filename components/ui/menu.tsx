import clsx from "clsx";
import type { LucideIcon } from "lucide-react";
import { ContextMenu as Context, DropdownMenu as Dropdown } from "radix-ui";
import { Fragment, type ReactNode } from "react";
import { FLOATING } from "./popover";

export interface MenuItem {
  label: string;
  icon: LucideIcon;
  hint?: ReactNode;
  disabled?: boolean;
  run: () => void;
}

export const MENU_ITEM =
  "flex h-7 cursor-pointer select-none items-center gap-2 rounded-md px-2 outline-none data-[selected=true]:bg-accent-soft data-highlighted:bg-accent-soft aria-disabled:cursor-default aria-disabled:opacity-45";

const PANEL = clsx(FLOATING, "max-h-[70vh] min-w-52 max-w-sm overflow-y-auto p-1");

/** Groups of items, with a line between groups. */
type Groups = MenuItem[][];

function Items({
  groups,
  parts: Parts,
}: {
  groups: Groups;
  parts: typeof Context | typeof Dropdown;
}): ReactNode {
  return groups
    .filter((items) => items.length > 0)
    .map((items, index) => (
      <Fragment key={items[0]?.label}>
        {index > 0 && <Parts.Separator className="-mx-1 my-1 h-px bg-line" />}
        {items.map(({ label, icon: Icon, hint, disabled, run }) => (
          <Parts.Item key={label} className={MENU_ITEM} disabled={disabled} onSelect={run}>
            <Icon className="text-faint" />
            <span className="flex-1 truncate">{label}</span>
            {hint && (
              <span className="flex items-center gap-1 pl-4 text-faint text-xs">{hint}</span>
            )}
          </Parts.Item>
        ))}
      </Fragment>
    ));
}

export function Menu({
  groups,
  align = "start",
  children,
}: {
  groups: Groups;
  align?: "start" | "end";
  children: ReactNode;
}): ReactNode {
  return (
    <Dropdown.Root modal={false}>
      <Dropdown.Trigger asChild>{children}</Dropdown.Trigger>
      <Dropdown.Portal>
        <Dropdown.Content align={align} sideOffset={4} collisionPadding={8} className={PANEL}>
          <Items groups={groups} parts={Dropdown} />
        </Dropdown.Content>
      </Dropdown.Portal>
    </Dropdown.Root>
  );
}

function LazyItems({ groups }: { groups: () => Groups }): ReactNode {
  return <Items groups={groups()} parts={Context} />;
}

/** `groups` is called only while the menu is open. */
export function ContextMenu({
  groups,
  children,
}: {
  groups: () => Groups;
  children: ReactNode;
}): ReactNode {
  return (
    <Context.Root modal={false}>
      <Context.Trigger asChild>{children}</Context.Trigger>
      <Context.Portal>
        <Context.Content collisionPadding={8} className={PANEL}>
          <LazyItems groups={groups} />
        </Context.Content>
      </Context.Portal>
    </Context.Root>
  );
}
