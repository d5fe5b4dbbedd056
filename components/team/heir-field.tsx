import type { ReactNode } from "react";
import type { Person } from "@/contracts/team";
import { SelectField } from "../ui/fields";

interface Props {
  label: string;
  /** The label of the option that chooses nobody. */
  nobody: string;
  people: Person[];
  /** The present owner, who is not offered. */
  except: string | null;
  value: string;
  onChange(email: string): void;
}

/** Chooses the admin who takes over tokens. */
export function HeirField({ label, nobody, people, except, value, onChange }: Props): ReactNode {
  const admins = people.filter(({ email, role }) => role === "admin" && email !== except);
  return (
    <div>
      <SelectField label={label} value={value} onChange={({ target }) => onChange(target.value)}>
        <option value="">{nobody}</option>
        {admins.map(({ email }) => (
          <option key={email}>{email}</option>
        ))}
      </SelectField>
      {value && (
        <p className="mt-1.5 text-faint text-xs">
          A hand-over does not change a token's secret. Whoever has a copy can still use it.
        </p>
      )}
    </div>
  );
}
