import type { Grant, Role } from "./roles";

/** A role that lasts until a set time, or a request for one. */
export interface TemporaryRole {
  id: string;
  /** An email address, or "token:" and a token's name. */
  holder: string;
  /** Null for every database, but for those on which the holder has `none` in particular. */
  database: string | null;
  role: Role;
  /** ISO 8601. */
  until: string;
  reason: string;
  state: "requested" | "granted" | "declined" | "ended";
  decidedBy: string | null;
}

export interface TemporaryRoleStore {
  /** Those whose time has not come, the newest first. */
  list(): Promise<TemporaryRole[]>;
  add(role: Omit<TemporaryRole, "id">): Promise<TemporaryRole>;
  /** Undefined when it is no longer in the state `from`, or its time has come. */
  move(
    id: string,
    from: TemporaryRole["state"],
    to: Pick<TemporaryRole, "state" | "decidedBy">,
  ): Promise<TemporaryRole | undefined>;
  /** Marks the granted ones whose time has come. Each is given once, whichever replica asks. */
  endExpired(): Promise<TemporaryRole[]>;
  /** What a caller's name may do now. Undefined for one who may not come in. */
  presentGrantOf(holder: string): Promise<Grant | undefined>;
}
