import { type ReactNode, useState } from "react";
import type { MigrationsOverview } from "@/server/types";
import { SearchInput } from "../../ui/fields";
import { FLOATING } from "../../ui/popover";
import { nodeLabel } from "../states";

const MAX_MATCHES = 8;

export function GraphSearch({
  overview,
  onFind,
}: {
  overview: MigrationsOverview;
  onFind(id: string): void;
}): ReactNode {
  const [text, setText] = useState("");
  const wanted = text.trim().toLowerCase();
  const ids = [
    ...overview.refs.filter(({ name }) => name.includes(wanted)).map(({ target }) => target),
    ...overview.nodes.map(({ id }) => id).filter((id) => id.toLowerCase().includes(wanted)),
  ];
  const matches = wanted ? [...new Set(ids)].slice(0, MAX_MATCHES) : [];
  function find(id: string | undefined): void {
    if (!id) return;
    setText("");
    onFind(id);
  }
  return (
    <div className="flex flex-col items-end gap-1">
      <SearchInput
        placeholder="Find a migration"
        value={text}
        className="w-40"
        onChange={(event) => setText(event.target.value)}
        onKeyDown={(event) => event.key === "Enter" && find(matches[0])}
      />
      {wanted && (
        <ul className={`${FLOATING} w-72 p-1`}>
          {matches.length === 0 && <li className="px-2 py-1 text-faint">Nothing matches.</li>}
          {matches.map((id) => (
            <li key={id}>
              <button
                type="button"
                className="h-7 w-full truncate rounded-md px-2 text-left font-mono text-xs hover:bg-subtle"
                onClick={() => find(id)}
              >
                {nodeLabel(id)}
              </button>
            </li>
          ))}
        </ul>
      )}
    </div>
  );
}
