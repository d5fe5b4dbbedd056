import { Braces, Table2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Sort } from "@/contracts/tables";
import { toShell } from "@/lib/documents/format";
import { parseDocument } from "@/lib/documents/parse";
import { ValueError } from "@/lib/documents/scalars";
import { documentOf, isNumber, scalar } from "@/lib/documents/value";
import { Button, IconButton } from "../../ui/button";
import { Input } from "../../ui/fields";
import type { TableView } from "../data/use-table-view";

interface Props {
  view: TableView;
  asTree: boolean;
  onTree(asTree: boolean): void;
}

const BOXES = {
  where: { label: "Filter", example: "{ n: { $gt: 5 } }", width: "flex-[3]" },
  sort: { label: "Sort", example: "{ _id: -1 }", width: "flex-1" },
  project: { label: "Project", example: "{ name: 1 }", width: "flex-1" },
};

type Box = keyof typeof BOXES;

const sortText = (sort: Sort[]): string =>
  sort.length
    ? toShell(
        documentOf(
          sort.map(({ column, descending }) => [column, scalar("int", descending ? "-1" : "1")]),
        ),
      )
    : "";

function readSort(text: string): Sort[] {
  return parseDocument(text).fields.map(([column, value]) => {
    if (!isNumber(value) || Math.abs(Number(value.text)) !== 1)
      throw new ValueError(`"${column}" takes 1 or -1.`);
    return { column, descending: Number(value.text) < 0 };
  });
}

/** Filter, sort and projection in shell syntax. */
export function QueryBar({ view, asTree, onTree }: Props): ReactNode {
  const applied = {
    where: view.params.where,
    sort: sortText(view.sort),
    project: view.params.project,
  };
  // What is typed in a box counts only while the URL holds what it started from, so Back and a
  // header's sort win over it.
  const [typed, setTyped] = useState<Partial<Record<Box, { text: string; from: string }>>>({});
  const [problem, setProblem] = useState<{ box: Box; message: string }>();
  const textOf = (box: Box): string =>
    typed[box]?.from === applied[box] ? typed[box].text : applied[box];
  const boxes = Object.keys(BOXES) as Box[];

  function apply(): void {
    for (const box of boxes) {
      try {
        (box === "sort" ? readSort : parseDocument)(textOf(box));
      } catch (error) {
        return setProblem({ box, message: (error as Error).message });
      }
    }
    setProblem(undefined);
    setTyped({});
    view.setQuery(
      { where: textOf("where").trim(), project: textOf("project").trim() },
      readSort(textOf("sort")),
    );
  }
  return (
    <form
      aria-label="Query"
      className="shrink-0 border-b px-4 py-1.5"
      onSubmit={(event) => {
        event.preventDefault();
        apply();
      }}
    >
      <div className="flex items-center gap-2">
        {boxes.map((box) => (
          <div
            key={box}
            className={`flex min-w-44 items-center gap-1.5 text-xs ${BOXES[box].width}`}
          >
            <label htmlFor={`query-${box}`} className="text-muted">
              {BOXES[box].label}
            </label>
            <Input
              id={`query-${box}`}
              value={textOf(box)}
              placeholder={`e.g. ${BOXES[box].example}`}
              aria-invalid={problem?.box === box}
              className="w-0 flex-1 font-mono"
              onChange={({ target }) =>
                setTyped({ ...typed, [box]: { text: target.value, from: applied[box] } })
              }
            />
          </div>
        ))}
        <Button type="submit">Find</Button>
        <div className="flex gap-0.5 border-l pl-2">
          <IconButton
            label="Show as a grid"
            icon={Table2}
            aria-pressed={!asTree}
            onClick={() => onTree(false)}
          />
          <IconButton
            label="Show as documents"
            icon={Braces}
            aria-pressed={asTree}
            onClick={() => onTree(true)}
          />
        </div>
      </div>
      {problem && (
        <p role="alert" className="mt-1 text-danger text-xs">
          {BOXES[problem.box].label}: {problem.message}
        </p>
      )}
    </form>
  );
}
