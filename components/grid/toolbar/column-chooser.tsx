import { Columns3, Pin } from "lucide-react";
import { type ReactNode, useState } from "react";
import { useColumnsTitle, useNouns } from "../../shell/studio-context";
import { Button, IconButton } from "../../ui/button";
import { Checkbox, SearchInput } from "../../ui/fields";
import { Popover } from "../../ui/popover";
import type { Sheet } from "../use-sheet";

function ColumnList({ sheet: { fields, layout } }: { sheet: Sheet }): ReactNode {
  const [search, setSearch] = useState("");
  const { column } = useNouns();
  return (
    <div className="flex w-64 flex-col gap-1 p-2">
      <SearchInput
        placeholder={`Find a ${column}`}
        value={search}
        onChange={(event) => setSearch(event.target.value)}
      />
      <ul className="max-h-80 overflow-y-auto">
        {fields
          .filter(({ name }) => name.toLowerCase().includes(search.toLowerCase()))
          .map(({ name }) => {
            const shown = !layout.hidden.includes(name);
            return (
              <li key={name} className="flex h-7 items-center rounded-md pl-2 hover:bg-subtle">
                <Checkbox
                  checked={shown}
                  disabled={shown && layout.columns.length === 1}
                  className="min-w-0 flex-1"
                  onChange={() => layout.toggle("hidden", name)}
                >
                  <span className="truncate">{name}</span>
                </Checkbox>
                <IconButton
                  label={`Pin ${name}`}
                  icon={Pin}
                  size="small"
                  aria-pressed={layout.pinned.includes(name)}
                  onClick={() => layout.toggle("pinned", name)}
                />
              </li>
            );
          })}
      </ul>
      <Button variant="ghost" onClick={layout.reset}>
        Reset {column}s
      </Button>
    </div>
  );
}

export function ColumnChooser({ sheet }: { sheet: Sheet }): ReactNode {
  const hidden = sheet.fields.length - sheet.layout.columns.length;
  const title = useColumnsTitle();
  const trigger = (
    <Button variant="ghost" icon={Columns3}>
      {title}
      {hidden > 0 && <span className="text-accent">{hidden} hidden</span>}
    </Button>
  );
  return (
    <Popover label={title} trigger={trigger} align="end">
      <ColumnList sheet={sheet} />
    </Popover>
  );
}
