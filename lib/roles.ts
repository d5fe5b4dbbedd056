import type { Permission, Role } from "../contracts/roles";

const EDITOR: Permission[] = ["read", "inspect", "write", "migrate"];

export const PERMISSIONS: Record<Role, Permission[]> = {
  viewer: ["read"],
  editor: EDITOR,
  admin: [...EDITOR, "approve", "configure", "administer", "ingest"],
};
