"use client";

import { GitBranch, Table2 } from "lucide-react";
import type { ReactNode } from "react";
import { plural } from "@/lib/format";
import { databasePath } from "@/lib/paths";
import { NewCollectionButton } from "../collections/new-collection";
import { useDatabase, useNouns } from "../shell/studio-context";
import { NewTableButton } from "../table-edits/new-table-button";
import { Kbd } from "../ui/badge";
import { ButtonLink } from "../ui/button";
import { PageHeader } from "../ui/page";
import { EmptyState, ErrorState, Loading } from "../ui/states";
import { ObjectScreen } from "./object-screen";
import { useOpenObject } from "./use-objects";
import { useTableList } from "./use-table-list";

function Body({ database }: { database: string }): ReactNode {
  const { data, error, refetch } = useTableList(database);
  const { table } = useNouns();
  if (error) return <ErrorState error={error} onRetry={refetch} />;
  if (!data) return <Loading>Reading the catalog…</Loading>;
  if (data.unlistedReason)
    return (
      <EmptyState icon={Table2} title={`Name a ${table}`}>
        {data.unlistedReason} Type a name on the left, or list them under “collections” in the
        config.
      </EmptyState>
    );
  if (data.tables.length === 0) {
    const migrations = (
      <>
        <NewCollectionButton />
        <NewTableButton />
        <ButtonLink href={databasePath(database, "migrations")} icon={GitBranch}>
          Go to migrations
        </ButtonLink>
      </>
    );
    return (
      <EmptyState icon={Table2} title={`No ${table}s yet`} action={migrations}>
        The database is empty, or its user may not see what it holds.
      </EmptyState>
    );
  }
  return (
    <EmptyState icon={Table2} title={`Pick a ${table}`}>
      {database} has {plural(data.tables.length, `${table} or view`, `${table}s and views`)}. Choose
      one from the list, or press <Kbd>Ctrl K</Kbd> and type its name.
    </EmptyState>
  );
}

export function TablesHome(): ReactNode {
  const { name } = useDatabase();
  const object = useOpenObject();
  if (object) return <ObjectScreen database={name} name={object} />;
  return (
    <>
      <PageHeader title="Data" detail={name} />
      <Body database={name} />
    </>
  );
}
