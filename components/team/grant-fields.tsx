import type { ReactNode } from "react";
import type { Grant, Role } from "@/contracts/roles";
import { ROLES } from "@/contracts/roles";
import type { Person } from "@/contracts/team";
import { useStudio } from "../shell/studio-context";
import { Badge } from "../ui/badge";
import { Select, SelectField } from "../ui/fields";

const MEANINGS: Record<Role, string> = {
  none: "Sees only the databases on which they have another role.",
  viewer: "Browses, queries and exports. Changes nothing.",
  editor: "Also edits rows, imports, migrates, and asks for reviews.",
  admin: "Also approves, manages the team, and reads the audit log.",
};

const roleOptions = ROLES.map((role) => <option key={role}>{role}</option>);

export function GrantFields({
  grant,
  onChange,
}: {
  grant: Grant;
  onChange(grant: Grant): void;
}): ReactNode {
  const { databases } = useStudio();
  const overrides = new Map(Object.entries(grant.databaseRoles));
  function override(name: string, role: string): void {
    // Built from the configured databases, so that a role on a removed database is dropped.
    const pairs = databases.map((database) => [
      database.name,
      database.name === name ? role : overrides.get(database.name),
    ]);
    onChange({ ...grant, databaseRoles: Object.fromEntries(pairs.filter(([, chosen]) => chosen)) });
  }
  return (
    <>
      <div>
        <SelectField
          label="Role"
          value={grant.role}
          onChange={({ target }) => onChange({ ...grant, role: target.value as Role })}
        >
          {roleOptions}
        </SelectField>
        <p className="mt-1.5 text-faint text-xs">{MEANINGS[grant.role]}</p>
      </div>
      <fieldset className="flex min-w-0 flex-col gap-1.5">
        <legend className="mb-1.5 font-medium">On each database</legend>
        {databases.map(({ name }) => (
          <div key={name} className="flex items-center gap-3">
            <span className="flex-1 truncate text-muted">{name}</span>
            <Select
              aria-label={`Role on ${name}`}
              className="w-40"
              value={overrides.get(name) ?? ""}
              onChange={({ target }) => override(name, target.value)}
            >
              <option value="">The same</option>
              {roleOptions}
            </Select>
          </div>
        ))}
      </fieldset>
    </>
  );
}

export function GrantBadges({
  grant: { role, databaseRoles, groupRoles },
}: {
  grant: Grant & Pick<Person, "groupRoles">;
}): ReactNode {
  return (
    <span className="flex flex-wrap gap-1">
      <Badge tone={role === "admin" ? "accent" : "neutral"}>{role}</Badge>
      {Object.entries({ ...groupRoles, ...databaseRoles }).map(([database, other]) => (
        <Badge key={database} tone="warn">
          {other} on {database}
        </Badge>
      ))}
    </span>
  );
}
