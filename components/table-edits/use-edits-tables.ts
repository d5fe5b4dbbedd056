import { useDatabase } from "../shell/studio-context";

/** Whether this person is offered changes to tables here. */
export function useEditsTables(): boolean {
  const { capabilities, readOnly, permissions } = useDatabase();
  return capabilities.columnTypes !== undefined && !readOnly && permissions.includes("migrate");
}
