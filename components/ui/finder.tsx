import { type ReactNode, useState } from "react";
import { SearchInput } from "./fields";
import { FLOATING } from "./popover";

const MAX_MATCHES = 8;

interface Props {
  placeholder: string;
  /** Takes trimmed, lowercase text, and gives ids, the best first. */
  search(wanted: string): string[];
  labelOf(id: string): string;
  onFind(id: string): void;
}

/** Finds a node of a graph. Enter takes the first match. */
export function Finder({ placeholder, search, labelOf, onFind }: Props): ReactNode {
  const [text, setText] = useState("");
  const wanted = text.trim().toLowerCase();
  const matches = wanted ? search(wanted).slice(0, MAX_MATCHES) : [];
  function find(id: string | undefined): void {
    if (!id) return;
    setText("");
    onFind(id);
  }
  return (
    <div className="flex flex-col items-end gap-1">
      <SearchInput
        placeholder={placeholder}
        value={text}
        className="w-52"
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
                {labelOf(id)}
              </button>
            </li>
          ))}
        </ul>
      )}
    </div>
  );
}
