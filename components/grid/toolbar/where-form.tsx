import { type ReactNode, useState } from "react";
import { filterLimitReached } from "@/lib/table-view";
import { Button } from "../../ui/button";
import { TextArea, VERBATIM } from "../../ui/fields";
import { Notice } from "../../ui/states";
import type { TableView } from "../data/use-table-view";

export function WhereForm({ view, onDone }: { view: TableView; onDone(): void }): ReactNode {
  const [where, setWhere] = useState(view.params.where);
  const limit = filterLimitReached({ ...view.params, where }, view.filters);
  function apply(event: { preventDefault(): void }): void {
    event.preventDefault();
    if (limit) return;
    onDone();
    view.setParams({ where: where.trim() });
  }
  return (
    <form className="flex w-96 flex-col gap-2 p-3" onSubmit={apply}>
      <TextArea
        {...VERBATIM}
        autoFocus
        aria-label="WHERE condition"
        placeholder="total > 100 OR status <> 'paid'"
        rows={4}
        value={where}
        className="font-mono text-xs"
        onChange={(event) => setWhere(event.target.value)}
        onKeyDown={(event) => event.key === "Enter" && !event.shiftKey && apply(event)}
      />
      <p className="text-muted text-xs">
        What would follow WHERE. It may only read, under the console's rules, and applies together
        with the filters.
      </p>
      {limit && <Notice tone="danger" title={limit} />}
      <Button type="submit" variant="primary" disabled={limit !== undefined} className="self-end">
        Apply condition
      </Button>
    </form>
  );
}
