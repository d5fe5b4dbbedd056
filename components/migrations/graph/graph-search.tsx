import type { ReactNode } from "react";
import type { MigrationsOverview } from "@/contracts/migration-reports";
import { Finder } from "../../ui/finder";
import { nodeLabel } from "../states";

export function GraphSearch({
  overview,
  onFind,
}: {
  overview: MigrationsOverview;
  onFind(id: string): void;
}): ReactNode {
  function search(wanted: string): string[] {
    const ids = [
      ...overview.refs.filter(({ name }) => name.includes(wanted)).map(({ target }) => target),
      ...overview.nodes.map(({ id }) => id).filter((id) => id.toLowerCase().includes(wanted)),
    ];
    return [...new Set(ids)];
  }
  return (
    <Finder placeholder="Find a migration" search={search} labelOf={nodeLabel} onFind={onFind} />
  );
}
