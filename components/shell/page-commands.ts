import { useEffect } from "react";
import { createStore } from "../client/store";
import type { MenuItem } from "../ui/menu";

export const pageCommands = createStore<MenuItem[]>([]);

/** Offers the current screen's actions in the command palette. */
export function usePageCommands(commands: MenuItem[]): void {
  useEffect(() => {
    pageCommands.update(() => commands);
    return () => pageCommands.update(() => []);
  });
}
