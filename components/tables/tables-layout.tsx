"use client";

import type { ReactNode } from "react";
import { TableList } from "./table-list";

export function TablesLayout({ children }: { children: ReactNode }): ReactNode {
  return (
    <div className="flex min-h-0 flex-1">
      <TableList />
      <div className="flex min-w-0 flex-1 flex-col bg-surface">{children}</div>
    </div>
  );
}
