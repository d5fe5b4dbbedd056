import { useRouter } from "next/navigation";
import { useEffect } from "react";
import { live } from "../client/live";
import { useStore } from "../client/store";
import { useStudio } from "./studio-context";

/** Reads the list of databases again when one is added or removed, also by another tab. */
export function useCurrentDatabases(): void {
  const router = useRouter();
  const changes = useStore(live, (state) => state.databaseChanges);
  // The studio cuts the stream of someone whose roles have changed.
  const isInTeam = useStudio().user !== null;
  const reconnections = useStore(live, (state) => (isInTeam ? state.reconnections : 0));
  useEffect(() => {
    if (changes + reconnections > 0) router.refresh();
  }, [changes, reconnections, router]);
}
