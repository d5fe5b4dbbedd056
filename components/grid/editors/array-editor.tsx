import { Ban, Braces, List, Plus, X } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Cell } from "@/contracts/tables";
import type { ArrayNotation } from "@/contracts/value-types";
import { formatArray, parseArray } from "@/lib/values/arrays";
import { Button, IconButton } from "../../ui/button";
import { Input, Select } from "../../ui/fields";
import { type EditorProps, TextEditor, TOOLS } from "./text-editors";
import { isHuge } from "./text-values";

const MAX_LISTED = 200;

/** A list of fields for a simple array, and the database's own notation for any. */
export function ArrayEditor(props: EditorProps): ReactNode {
  const { valueType } = props.column;
  if (valueType?.form !== "array") return <TextEditor {...props} />;
  return <ElementsEditor {...props} notation={valueType} />;
}

function ElementsEditor({
  notation,
  ...props
}: EditorProps & { notation: ArrayNotation }): ReactNode {
  const { column, text, onChange } = props;
  const { options } = column;
  const parsed = isHuge(text) ? undefined : parseArray(text || formatArray([], notation), notation);
  // A one-line field would drop an element's line breaks.
  const items = parsed && parsed.length <= MAX_LISTED && !/[\r\n]/.test(text) ? parsed : undefined;
  const [asList, setAsList] = useState(items !== undefined);
  const setItems = (next: Cell[]): void => onChange(formatArray(next, notation));

  if (!asList || !items) {
    return (
      <>
        <TextEditor {...props} className="min-h-14" />
        <div className={TOOLS}>
          <Button
            size="small"
            variant="ghost"
            icon={List}
            disabled={!items}
            onClick={() => setAsList(true)}
          >
            Edit as a list
          </Button>
        </div>
      </>
    );
  }
  return (
    <>
      <ol className="flex max-h-[40vh] flex-col gap-1 overflow-y-auto p-2">
        {items.length === 0 && <li className="px-1 text-faint">No elements</li>}
        {items.map((item, index) => {
          const field = {
            "aria-label": `Element ${index + 1}`,
            "data-autofocus": true,
            value: item ?? "",
            className: "flex-1 font-mono text-xs",
          };
          const set = (value: Cell): void => setItems(items.with(index, value));
          return (
            // biome-ignore lint/suspicious/noArrayIndexKey: an element has no identity but its place
            <li key={index} className="flex items-center gap-1">
              {options ? (
                <Select {...field} onChange={(event) => set(event.target.value)}>
                  {item === null && <option value="">NULL</option>}
                  {options.map((option) => (
                    <option key={option} value={option}>
                      {option}
                    </option>
                  ))}
                </Select>
              ) : (
                <Input
                  {...field}
                  placeholder={item === null ? "NULL" : "empty"}
                  onChange={(event) => set(event.target.value)}
                />
              )}
              <IconButton
                label={`Set element ${index + 1} to NULL`}
                icon={Ban}
                size="small"
                aria-pressed={item === null}
                onClick={() => set(null)}
              />
              <IconButton
                label={`Remove element ${index + 1}`}
                icon={X}
                size="small"
                onClick={() => setItems(items.toSpliced(index, 1))}
              />
            </li>
          );
        })}
      </ol>
      <div className={TOOLS}>
        <Button
          size="small"
          variant="ghost"
          icon={Plus}
          onClick={() => setItems([...items, options?.[0] ?? ""])}
        >
          Add element
        </Button>
        <Button size="small" variant="ghost" icon={Braces} onClick={() => setAsList(false)}>
          Edit as text
        </Button>
      </div>
    </>
  );
}
