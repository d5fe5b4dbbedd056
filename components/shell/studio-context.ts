import { useParams } from "next/navigation";
import { createContext, use } from "react";
import type { Spellings } from "@/contracts/spellings";
import type { DatabaseInfo, StudioInfo } from "@/contracts/studio";

export const StudioContext = createContext<StudioInfo>({
  databases: [],
  offers: [],
  readOnly: true,
  savesQueries: false,
  permissions: [],
  user: null,
  warnings: [],
});

export function useStudio(): StudioInfo {
  return use(StudioContext);
}

export function useDatabaseInUrl(): DatabaseInfo | undefined {
  const { database } = useParams<{ database?: string }>();
  return useStudio().databases.find(({ name }) => name === database);
}

/** For screens under /db/{name}, whose layout has checked that the database exists. */
export function useDatabase(): DatabaseInfo {
  const database = useDatabaseInUrl();
  if (!database) throw new Error("This studio has no such database. Reload the page.");
  return database;
}

/** Whether this person may record a migration as applied or rolled back, without running it. */
export function useChangesLedger(): boolean {
  const { permissions, needsApproval } = useDatabase();
  return permissions.includes(needsApproval ? "approve" : "migrate");
}

/** What this database calls its tables, rows and columns. */
export function useNouns(): DatabaseInfo["capabilities"]["nouns"] {
  return useDatabase().capabilities.nouns;
}

/** "Columns", or "Fields" where rows are documents. */
export function useColumnsTitle(): string {
  return `${useNouns().column.replace(/^./, (letter) => letter.toUpperCase())}s`;
}

export function useSpellings(): Spellings {
  return useDatabase().capabilities.spellings;
}
