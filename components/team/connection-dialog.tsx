import { useMutation } from "@tanstack/react-query";
import { PlugZap } from "lucide-react";
import { type ReactNode, useId, useState } from "react";
import { addConnectionAction, changeConnectionAction, testConnectionAction } from "@/app/actions";
import type { ConnectionInfo } from "@/contracts/connections";
import { errorBodyOf, perform } from "../client/api";
import { WriteDialog } from "../shell/write-dialog";
import { Button } from "../ui/button";
import { Checkbox, FIELD, TextField, VERBATIM } from "../ui/fields";
import { ErrorNotice, Notice } from "../ui/states";

const NO_TUNNEL = {
  host: "",
  port: "22",
  user: "",
  privateKey: "",
  passphrase: "",
  knownHosts: "",
};

type TunnelForm = typeof NO_TUNNEL;

const FLAGS = [
  ["readOnly", "Read-only", "refuse every write"],
  ["protected", "Protected", "confirm each write, and approve migrations"],
  ["followsMigrations", "Migrations", "the project's migrations are for this database"],
  ["hasWebhook", "Own webhook", "for its alerts and requests"],
] as const;

function TunnelFields({
  form,
  onChange,
}: {
  form: TunnelForm;
  onChange(form: TunnelForm): void;
}): ReactNode {
  const id = useId();
  const bind = (key: keyof TunnelForm): object => ({
    value: form[key],
    onChange: ({ target }: { target: { value: string } }) =>
      onChange({ ...form, [key]: target.value }),
  });
  const pasted = (key: keyof TunnelForm, label: string, placeholder: string): ReactNode => (
    <div className="flex flex-col gap-1.5">
      <label htmlFor={id + key} className="font-medium">
        {label}
      </label>
      <textarea
        id={id + key}
        rows={2}
        placeholder={placeholder}
        className={`${FIELD} py-1 font-mono text-xs`}
        {...VERBATIM}
        {...bind(key)}
      />
    </div>
  );
  return (
    <div className="flex flex-col gap-3 rounded-md border p-3">
      <div className="grid grid-cols-[2fr_1fr_1fr] gap-3 *:min-w-0">
        <TextField label="SSH host" {...bind("host")} />
        <TextField label="Port" inputMode="numeric" {...bind("port")} />
        <TextField label="User" {...bind("user")} />
      </div>
      {pasted("privateKey", "Private key", "The text of the key file")}
      <TextField label="Its passphrase, if it has one" type="password" {...bind("passphrase")} />
      {pasted("knownHosts", "Host key", "The server's lines from known_hosts, or from ssh-keyscan")}
    </div>
  );
}

interface Props {
  /** Undefined for a new one. */
  old: ConnectionInfo | undefined;
  onChanged(): unknown;
  onClose(): void;
}

interface Form {
  name: string;
  url: string;
  readOnlyUrl: string;
  tunnel: TunnelForm | null;
  readOnly: boolean;
  protected: boolean;
  followsMigrations: boolean;
  hasWebhook: boolean;
  webhookUrl: string;
}

interface FieldsProps extends Pick<Props, "old"> {
  form: Form;
  change(part: Partial<Form>): void;
}

function formFor(old: ConnectionInfo | undefined): Form {
  const flags = { readOnly: false, protected: false, followsMigrations: false, hasWebhook: false };
  const tunnel = old?.sshHost ? { ...NO_TUNNEL, host: old.sshHost } : null;
  return { name: "", ...flags, ...old, url: "", readOnlyUrl: "", webhookUrl: "", tunnel };
}

function ReachFields({ old, form: { url, readOnlyUrl, tunnel }, change }: FieldsProps): ReactNode {
  return (
    <>
      <TextField
        label="Connection URL"
        type="password"
        placeholder={
          old?.problem === null ? "Unchanged" : "postgresql://user:password@host:5432/app"
        }
        hint={
          old
            ? "A new URL also replaces the viewers' URL and the tunnel."
            : "PostgreSQL, MySQL or MongoDB. It can name no file on the studio's server."
        }
        className="font-mono text-xs"
        value={url}
        onChange={({ target }) => change({ url: target.value })}
      />
      {(!old || url) && (
        <>
          <TextField
            label="URL for viewers (optional)"
            type="password"
            hint="A role that can only read."
            className="font-mono text-xs"
            value={readOnlyUrl}
            onChange={({ target }) => change({ readOnlyUrl: target.value })}
          />
          <Checkbox
            checked={tunnel !== null}
            onChange={() => change({ tunnel: tunnel ? null : NO_TUNNEL })}
          >
            Connect through SSH
          </Checkbox>
          {tunnel && <TunnelFields form={tunnel} onChange={(next) => change({ tunnel: next })} />}
        </>
      )}
    </>
  );
}

function OptionFields({ old, form, change }: FieldsProps): ReactNode {
  return (
    <>
      <div className="flex flex-col gap-1.5">
        {FLAGS.map(([key, label, meaning]) => (
          <Checkbox key={key} checked={form[key]} onChange={() => change({ [key]: !form[key] })}>
            <span>
              {label} <span className="text-faint">· {meaning}</span>
            </span>
          </Checkbox>
        ))}
      </div>
      {form.hasWebhook && (
        <TextField
          label="Webhook URL"
          type="password"
          required={!old?.hasWebhook}
          placeholder={old?.hasWebhook ? "Unchanged" : "https://…"}
          value={form.webhookUrl}
          onChange={({ target }) => change({ webhookUrl: target.value })}
        />
      )}
    </>
  );
}

export function ConnectionDialog({ old, onChanged, onClose }: Props): ReactNode {
  const [form, setForm] = useState(() => formFor(old));
  const { name, url, tunnel, readOnly, followsMigrations } = form;
  const reach = {
    url,
    readOnlyUrl: form.readOnlyUrl || undefined,
    ssh: tunnel ? { ...tunnel, port: Number(tunnel.port) } : undefined,
  };
  const webhookUrl = form.hasWebhook ? form.webhookUrl || undefined : null;
  const options = { name, readOnly, protected: form.protected, followsMigrations, webhookUrl };
  const test = useMutation({
    mutationFn: () => perform(testConnectionAction(url ? reach : { name })),
  });
  function change(part: Partial<Form>): void {
    setForm({ ...form, ...part });
    test.reset();
  }
  const hasUrl = url !== "" || old?.problem === null;
  return (
    <WriteDialog
      filesOnly
      title={old ? `Change ${old.name}` : "Add a connection"}
      description="It is stored encrypted, and its secrets are never shown again. Everyone has their general role on it, until you give them another."
      verb={old ? "Save" : "Add"}
      ready={name !== "" && hasUrl}
      write={() =>
        old
          ? changeConnectionAction({ ...options, ...(url && reach) })
          : addConnectionAction({ ...options, ...reach })
      }
      onSettled={onChanged}
      onClose={onClose}
    >
      {!old && (
        <TextField
          label="Name"
          placeholder="reporting"
          value={name}
          onChange={({ target }) => change({ name: target.value })}
        />
      )}
      <ReachFields old={old} form={form} change={change} />
      <OptionFields old={old} form={form} change={change} />
      <div>
        <Button
          icon={PlugZap}
          disabled={!hasUrl}
          busy={test.isPending}
          onClick={() => test.mutate()}
        >
          Test the connection
        </Button>
      </div>
      {test.data && (
        <Notice tone="neutral" title={`${test.data.engine} ${test.data.version} answers`}>
          {test.data.address}
        </Notice>
      )}
      {test.error && <ErrorNotice error={errorBodyOf(test.error)} />}
    </WriteDialog>
  );
}
