"use client";

import { type ReactNode, useEffect } from "react";
import { placeKey, type TablePlace } from "../grid/model";
import { TableScreen } from "../grid/table-screen";
import { useOpenTable } from "./open-table";
import { TableList } from "./table-list";

interface Props {
  /** The table whose rows came with the page. */
  loaded: { place: TablePlace; firstPageJson: string } | undefined;
  children: ReactNode;
}

export function TablesLayout({ loaded, children }: Props): ReactNode {
  const open = useOpenTable();
  const cameWithPage = open && loaded && placeKey(open) === placeKey(loaded.place);
  // A switch of tables brings no title from the server.
  useEffect(() => {
    if (open) document.title = `${open.table} · ${open.database} · Sluice Studio`;
  }, [open]);
  return (
    <div className="flex min-h-0 flex-1">
      <TableList />
      <div className="flex min-w-0 flex-1 flex-col bg-surface">
        {open && (
          <TableScreen
            key={placeKey(open)}
            place={open}
            firstPageJson={cameWithPage ? loaded.firstPageJson : undefined}
          />
        )}
        {children}
      </div>
    </div>
  );
}
