import { X } from "lucide-react";
import type { ReactNode } from "react";
import type { AuditEntry, AuditedChange } from "@/contracts/audit";
import type { Column } from "@/contracts/tables";
import { formatCount } from "@/lib/format";
import { fieldColumn, shownText } from "../grid/documents/cells";
import { CellValue } from "../grid/view/cell-value";
import { useStudio } from "../shell/studio-context";
import { IconButton } from "../ui/button";
import { CopyBlock } from "../ui/copy-block";
import { Moment } from "../ui/moment";
import { ScrollArea } from "../ui/page";
import { detailsOf, OutcomeBadges } from "./entry-words";
import { UndoButton } from "./undo-button";

const MAX_SHOWN_CHANGES = 100;
const CELL = "wrap-anywhere border-t px-2 py-1.5 text-left align-top";

function Change({
  change: { op, key, before, after, defaults = [] },
  column,
}: {
  change: AuditedChange;
  column: Column | undefined;
}): ReactNode {
  const old = new Map(Object.entries(before ?? {}));
  const next = new Map(Object.entries(after ?? {}));
  const shown = (values: typeof old, name: string): ReactNode =>
    values.has(name) && <CellValue value={values.get(name) ?? null} column={column} upTo={500} />;
  const which = Object.entries(key)
    .map(([name, value]) => `${name} = ${column && value ? shownText(value) : value}`)
    .join(", ");
  return (
    <table className="w-full table-fixed border text-xs">
      <caption className="truncate pb-1 text-left">
        <span className="font-medium capitalize">{op}</span>{" "}
        <span className="font-mono text-muted">{which}</span>
      </caption>
      <thead className="bg-canvas text-faint">
        <tr>
          {["Column", "Before", "After"].map((heading) => (
            <th key={heading} scope="col" className="px-2 py-1 text-left font-medium">
              {heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody className="font-mono">
        {[...new Set([...old.keys(), ...next.keys(), ...defaults])].map((name) => (
          <tr key={name}>
            <th scope="row" className={`${CELL} font-medium font-sans`}>
              {name}
            </th>
            <td className={CELL}>{shown(old, name)}</td>
            <td className={CELL}>
              {defaults.includes(name) ? (
                <i className="font-sans text-faint">its default</i>
              ) : (
                shown(next, name)
              )}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Facts({ title, facts }: { title: string; facts: object }): ReactNode {
  const given = Object.entries(facts)
    .map(
      ([name, value]) => [name, typeof value === "string" ? value : JSON.stringify(value)] as const,
    )
    .filter(([, text]) => !["", "[]", "{}", "null"].includes(text));
  if (given.length === 0) return null;
  return (
    <div>
      <h3 className="mb-1 font-semibold">{title}</h3>
      <dl className="grid grid-cols-[6.5rem_1fr] gap-x-3 gap-y-1 text-xs">
        {given.map(([name, text]) => (
          <div key={name} className="contents">
            <dt className="truncate text-faint">{name}</dt>
            <dd className="wrap-anywhere line-clamp-12 whitespace-pre-wrap font-mono">{text}</dd>
          </div>
        ))}
      </dl>
    </div>
  );
}

export function EntryDetails({
  entry,
  onClose,
}: {
  entry: AuditEntry;
  onClose(): void;
}): ReactNode {
  const { sql, changes = [], ...facts } = detailsOf(entry);
  // What was read back is for an undo, and the changes already show it.
  const { written: _, ...outcome } = (entry.outcome?.details ?? {}) as { written?: unknown };
  const database = useStudio().databases.find(({ name }) => name === entry.database);
  const column = database?.capabilities.documents ? fieldColumn("", "") : undefined;
  return (
    <aside
      aria-label="Entry"
      className="flex w-96 shrink-0 flex-col border-l bg-surface xl:w-[28rem]"
    >
      <div className="flex items-start gap-2 border-b py-3 pr-2 pl-4">
        <div className="min-w-0 flex-1">
          <h2 className="flex items-center gap-2 font-mono font-semibold">
            {entry.action} <OutcomeBadges entry={entry} />
          </h2>
          <p className="wrap-anywhere mt-1 text-muted text-xs">
            {entry.actor}
            {entry.database && ` on ${entry.database}`} · <Moment at={entry.at} exact />
          </p>
        </div>
        <UndoButton entry={entry} />
        <IconButton label="Close the entry" icon={X} onClick={onClose} />
      </div>
      <ScrollArea label="What was recorded" className="flex flex-col gap-4 p-4">
        {sql && <CopyBlock text={sql} />}
        <Facts title="Intent" facts={facts} />
        {[...changes.slice(0, MAX_SHOWN_CHANGES).entries()].map(([place, change]) => (
          <Change key={place} change={change} column={column} />
        ))}
        {changes.length > MAX_SHOWN_CHANGES && (
          <p className="text-faint text-xs">
            An export has all {formatCount(changes.length)} changes.
          </p>
        )}
        <Facts title="Outcome" facts={outcome} />
      </ScrollArea>
    </aside>
  );
}
