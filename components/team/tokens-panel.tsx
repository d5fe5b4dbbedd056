import { Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import { createTokenAction, handOverTokenAction, revokeTokenAction } from "@/app/actions";
import type { Grant } from "@/contracts/roles";
import type { Person, TokenInfo } from "@/contracts/team";
import { WriteDialog } from "../shell/write-dialog";
import { Badge } from "../ui/badge";
import { Button } from "../ui/button";
import { DataTable, type TableColumn } from "../ui/data-table";
import { SelectField, TextField } from "../ui/fields";
import { Moment } from "../ui/moment";
import { Panel } from "../ui/page";
import { GrantBadges, GrantFields } from "./grant-fields";
import { HeirField } from "./heir-field";
import type { Secret } from "./secret-dialog";

interface Props {
  people: Person[];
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
      description="For a script, a CI job or Prometheus. It ends when you stop being an admin, and you cannot approve the requests that it opens."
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
      <TextField
        label="Name"
        placeholder="ci"
        value={name}
        onChange={({ target }) => setName(target.value)}
      />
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

function HandOverDialog({
  token,
  people,
  onChanged,
  onClose,
}: Props & { token: TokenInfo; onClose(): void }): ReactNode {
  const [to, setTo] = useState("");
  const { name, owner, endedWith } = token;
  return (
    <WriteDialog
      filesOnly
      title={`Hand over ${name}`}
      description={`It ${endedWith ? "works again, and " : ""}ends when its new owner stops being an admin. They cannot approve the requests that it opens.`}
      verb="Hand over"
      ready={to !== ""}
      write={() => handOverTokenAction({ name, to })}
      onSettled={onChanged}
      onClose={onClose}
    >
      <HeirField
        label="New owner"
        nobody="Choose an admin"
        people={people}
        except={endedWith ? null : owner}
        value={to}
        onChange={setTo}
      />
    </WriteDialog>
  );
}

function ownerOf({ owner, createdBy }: TokenInfo): ReactNode {
  return (
    <>
      {owner ?? "Nobody"}{" "}
      {owner !== createdBy && <span className="text-faint">created by {createdBy}</span>}
    </>
  );
}

const when = (at: string | null): ReactNode =>
  at ? <Moment at={at} /> : <span className="text-faint">Never</span>;

export function TokensPanel(props: Props): ReactNode {
  const [creating, setCreating] = useState(false);
  const [revoking, setRevoking] = useState<string>();
  const [passing, setPassing] = useState<TokenInfo>();
  function actionsOf(token: TokenInfo): ReactNode {
    const { name, state, endedWith } = token;
    if (state !== "active" && !endedWith) return <Badge>{state}</Badge>;
    return (
      <span className="flex items-center justify-end gap-2">
        {endedWith && <Badge tone="warn">ended with its owner</Badge>}
        <Button size="small" aria-label={`Hand over ${name}`} onClick={() => setPassing(token)}>
          Hand over
        </Button>
        <Button size="small" aria-label={`Revoke ${name}`} onClick={() => setRevoking(name)}>
          Revoke
        </Button>
      </span>
    );
  }
  const columns: TableColumn<TokenInfo>[] = [
    { heading: "Name", cell: ({ name }) => <span className="font-medium">{name}</span> },
    { heading: "Roles", wide: true, cell: (token) => <GrantBadges grant={token} /> },
    { heading: "Owner", cell: ownerOf },
    { heading: "Last used", cell: ({ lastUsedAt }) => when(lastUsedAt) },
    { heading: "Expires", cell: ({ expiresAt }) => when(expiresAt) },
    { heading: "State", unlabelled: true, cell: actionsOf },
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
      {passing && (
        <HandOverDialog {...props} token={passing} onClose={() => setPassing(undefined)} />
      )}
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
