import type { ReactNode } from "react";
import type { Cell } from "@/contracts/tables";
import { Button } from "../ui/button";
import { Input } from "../ui/fields";

interface Props {
  names: string[];
  values: [string, Cell][];
  onChange(values: [string, Cell][]): void;
}

function placeholderOf(value: Cell | undefined): string {
  if (value === null) return "NULL";
  return value === "" ? "empty" : "value";
}

export function Parameters({ names, values, onChange }: Props): ReactNode {
  if (names.length === 0) return null;
  const given = new Map(values);
  const set = (name: string, value: Cell): void => onChange([...given.set(name, value)]);
  return (
    <fieldset
      aria-label="Parameters"
      className="flex max-h-24 min-w-0 shrink-0 flex-wrap gap-x-4 gap-y-1.5 overflow-y-auto border-t px-3 py-1.5"
    >
      {names.map((name) => {
        const value = given.get(name);
        return (
          <div key={name} className="flex items-center gap-1.5">
            <span className="font-mono text-accent text-xs">:{name}</span>
            <Input
              aria-label={`Parameter ${name}`}
              value={value ?? ""}
              placeholder={placeholderOf(value)}
              className="w-40 font-mono text-xs"
              onChange={(event) => set(name, event.target.value)}
            />
            <Button
              variant="ghost"
              size="small"
              aria-label={`NULL for ${name}`}
              aria-pressed={value === null}
              onClick={() => set(name, value === null ? "" : null)}
            >
              NULL
            </Button>
          </div>
        );
      })}
    </fieldset>
  );
}
