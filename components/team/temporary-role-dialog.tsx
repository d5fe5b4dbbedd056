import { type ReactNode, useId, useState } from "react";
import { grantTemporaryRoleAction, requestTemporaryRoleAction } from "@/app/actions";
import { ROLES, type Role } from "@/contracts/roles";
import { useStudio } from "../shell/studio-context";
import { WriteDialog } from "../shell/write-dialog";
import { SelectField, TextField } from "../ui/fields";

interface Props {
  /** Whom an admin can grant it to. Without them, it is a request for oneself. */
  holders: string[] | undefined;
  onChanged(): unknown;
  onClose(): void;
}

/** In the browser's time zone, as a datetime-local field has it. */
function inAnHour(): string {
  const time = new Date(Date.now() + 3_600_000);
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

export function TemporaryRoleDialog({ holders, onChanged, onClose }: Props): ReactNode {
  const { databases } = useStudio();
  const list = useId();
  const [holder, setHolder] = useState(holders?.[0] ?? "");
  const [role, setRole] = useState<Exclude<Role, "none">>("editor");
  const [database, setDatabase] = useState("");
  const [until, setUntil] = useState(inAnHour);
  const [reason, setReason] = useState("");
  function write(): ReturnType<typeof requestTemporaryRoleAction> {
    const terms = {
      role,
      reason,
      database: database.trim() || undefined,
      until: new Date(until).toISOString(),
    };
    return holders
      ? grantTemporaryRoleAction({ ...terms, holder })
      : requestTemporaryRoleAction(terms);
  }
  return (
    <WriteDialog
      filesOnly
      title={holders ? "Grant a role for a while" : "Ask for a role"}
      description={`${holders ? "It holds at once." : "An admin decides."} When it ends, an open transaction that needs it is rolled back.`}
      verb={holders ? "Grant" : "Ask"}
      ready={!Number.isNaN(Date.parse(until)) && (!holders || holder !== "")}
      write={write}
      onSettled={onChanged}
      onClose={onClose}
    >
      {holders && (
        <SelectField label="To" value={holder} onChange={({ target }) => setHolder(target.value)}>
          {holders.map((name) => (
            <option key={name}>{name}</option>
          ))}
        </SelectField>
      )}
      <SelectField
        label="Role"
        value={role}
        onChange={({ target }) => setRole(target.value as typeof role)}
      >
        {ROLES.slice(1).map((name) => (
          <option key={name}>{name}</option>
        ))}
      </SelectField>
      <TextField
        label="Database"
        list={list}
        placeholder="Every database"
        value={database}
        onChange={({ target }) => setDatabase(target.value)}
      />
      <datalist id={list}>
        {databases.map(({ name }) => (
          <option key={name} value={name} />
        ))}
      </datalist>
      <TextField
        label="Until"
        type="datetime-local"
        hint="In your time zone."
        value={until}
        onChange={({ target }) => setUntil(target.value)}
      />
      <TextField
        label="Reason"
        maxLength={500}
        value={reason}
        onChange={({ target }) => setReason(target.value)}
      />
    </WriteDialog>
  );
}
