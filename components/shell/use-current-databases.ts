import { useRouter } from "next/navigation";
import { useEffect } from "react";
import { live } from "../client/live";
import { useStore } from "../client/store";

/** Reads the list of databases again when one is added or removed, also by another tab. */
export function useCurrentDatabases(): void {
  const router = useRouter();
  const changes = useStore(live, (state) => state.databaseChanges);
  useEffect(() => {
    if (changes > 0) router.refresh();
  }, [changes, router]);
}
