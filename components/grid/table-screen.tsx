"use client";

import type { ReactNode } from "react";
import { PageHeader } from "../ui/page";
import { ErrorState, Loading } from "../ui/states";
import { useFirstPage, useTable } from "./data/use-rows";
import type { TablePlace } from "./model";
import { TableWorkspace } from "./table-workspace";

export function TableScreen({
  place,
  firstPageJson,
}: {
  place: TablePlace;
  firstPageJson: string | undefined;
}): ReactNode {
  const first = useFirstPage(firstPageJson);
  const { data: table, error, refetch } = useTable(place, first);
  if (table) return <TableWorkspace place={place} table={table} first={first} />;
  return (
    <>
      <PageHeader title={place.table} />
      {error ? <ErrorState error={error} onRetry={refetch} /> : <Loading>Loading rows…</Loading>}
    </>
  );
}
