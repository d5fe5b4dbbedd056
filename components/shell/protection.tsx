import { ShieldAlert } from "lucide-react";
import { type ReactNode, useState } from "react";
import { TextField } from "../ui/fields";
import { useDatabaseInUrl } from "./studio-context";

interface Protection {
  /** What to send as `confirm`. */
  confirm: string;
  confirmed: boolean;
  /** Null for a database that is not protected. */
  field: ReactNode;
  variant: "primary" | "danger";
}

/** Asks for a protected database's name before a write. The server checks it again. */
export function useProtection(): Protection {
  const { name, protected: isProtected } = useDatabaseInUrl() ?? {};
  const [confirm, setConfirm] = useState("");
  const label = (
    <span className="flex items-center gap-1.5 text-warn">
      <ShieldAlert />
      <span>
        This database is protected. Type <strong className="font-mono">{name}</strong> to confirm.
      </span>
    </span>
  );
  const field = (
    <div className="rounded-lg bg-warn-soft p-3">
      <TextField
        label={label}
        value={confirm}
        onChange={(event) => setConfirm(event.target.value)}
        className="font-mono"
      />
    </div>
  );
  return {
    confirm,
    confirmed: !isProtected || confirm === name,
    field: isProtected ? field : null,
    variant: isProtected ? "danger" : "primary",
  };
}
