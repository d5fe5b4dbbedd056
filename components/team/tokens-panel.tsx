import { Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import { createTokenAction, revokeTokenAction } from "@/app/actions";
import type { Grant } from "@/lib/roles";
import type { TokenInfo } from "@/server/types";
import { WriteDialog } from "../shell/write-dialog";
import { Badge } from "../ui/badge";
import { Button } from "../ui/button";
import { DataTable, type TableColumn } from "../ui/data-table";
import { SelectField, TextField } from "../ui/fields";
import { Moment } from "../ui/moment";
import { Panel } from "../ui/page";
import { GrantBadges, GrantFields } from "./grant-fields";
import type { Secret } from "./secret-dialog";

interface Props {
  tokens: TokenInfo[];
  onSecret(secret: Secret): void;
  onChanged(): unknown;
}

const LIFETIMES = [7, 30, 90, 365];

function NewTokenDialog({ onSecret, onChanged, onClose }: Props & { onClose(): void }): ReactNode {
  const [name, setName] = useState("");
  const [days, setDays] = useState("90");
  const [grant, setGrant] = useState<Grant>({ role: "viewer", databaseRoles: {} });
  return (
    <WriteDialog
      filesOnly
      title="Create a token"
      description="For a script, a CI job or Prometheus. A token can never approve a request."
      verb="Create"
      ready={name !== ""}
      write={() => createTokenAction({ name, ...grant, expiresInDays: Number(days) || undefined })}
      onDone={({ token }) =>
        onSecret({
          title: `The token ${name}`,
          description: "Copy it now. Only its hash is kept, so it cannot be shown again.",
          text: token,
        })
      }
      onSettled={onChanged}
      onClose={onClose}
    >
      <TextField label="Name" placeholder="ci" value={name} onChange={({ target }) => setName(target.value)} />
      <SelectField label="Expires" value={days} onChange={({ target }) => setDays(target.value)}>
        {LIFETIMES.map((lifetime) => (
          <option key={lifetime} value={lifetime}>
            In {lifetime} days
          </option>
        ))}
        <option value="">Never</option>
      </SelectField>
      <GrantFields grant={grant} onChange={setGrant} />
    </WriteDialog>
  );
}

const when = (at: string | null): ReactNode => (at ? <Moment at={at} /> : <span className="text-faint">Never</span>);

export function TokensPanel(props: Props): ReactNode {
  const [creating, setCreating] = useState(false);
  const [revoking, setRevoking] = useState<string>();
  const columns: TableColumn<TokenInfo>[] = [
    { heading: "Name", cell: ({ name }) => <span className="font-medium">{name}</span> },
    { heading: "Roles", wide: true, cell: (token) => <GrantBadges grant={token} /> },
    { heading: "Created by", cell: ({ createdBy }) => createdBy },
    { heading: "Last used", cell: ({ lastUsedAt }) => when(lastUsedAt) },
    { heading: "Expires", cell: ({ expiresAt }) => when(expiresAt) },
    {
      heading: "State",
      unlabelled: true,
      cell: ({ name, state }) =>
        state === "active" ? (
          <Button size="small" aria-label={`Revoke ${name}`} onClick={() => setRevoking(name)}>
            Revoke
          </Button>
        ) : (
          <Badge>{state}</Badge>
        ),
    },
  ];
  return (
    <Panel
      title="API tokens"
      action={
        <Button icon={Plus} onClick={() => setCreating(true)}>
          Create a token
        </Button>
      }
    >
      <DataTable
        label="API tokens"
        columns={columns}
        rows={props.tokens}
        keyOf={({ name }) => name}
        empty="There are none. A script sends one as “Authorization: Bearer …”."
      />
      {creating && <NewTokenDialog {...props} onClose={() => setCreating(false)} />}
      {revoking && (
        <WriteDialog
          filesOnly
          title={`Revoke ${revoking}?`}
          description="It stops working at once, for good."
          verb="Revoke"
          write={() => revokeTokenAction({ name: revoking })}
          onSettled={props.onChanged}
          onClose={() => setRevoking(undefined)}
        />
      )}
    </Panel>
  );
}
