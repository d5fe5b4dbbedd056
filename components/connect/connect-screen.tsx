"use client";

import { useMutation } from "@tanstack/react-query";
import { DatabaseIcon, Play } from "lucide-react";
import type { ReactNode } from "react";
import { connectDatabaseAction, openDemoAction } from "@/app/actions";
import type { DatabaseInfo } from "@/contracts/studio";
import { databasePath } from "@/lib/paths";
import { errorBodyOf, perform } from "../client/api";
import { Logo } from "../shell/logo";
import { useStudio } from "../shell/studio-context";
import { WarningList } from "../shell/warnings";
import { Button } from "../ui/button";
import { Checkbox, TextField } from "../ui/fields";
import { Link } from "../ui/link";
import { Card } from "../ui/page";
import { EmptyState, ErrorNotice } from "../ui/states";
import { FoundDatabases } from "./found-databases";

/** A full page load, so that the whole app learns of the new database and forgets the typed URL. */
function openDatabase(name: string): void {
  window.location.assign(databasePath(name, "tables"));
}

function ConnectedWithWarnings({
  database: { name, address, warnings },
}: {
  database: DatabaseInfo;
}): ReactNode {
  return (
    <div className="flex flex-col gap-4 p-5">
      <div>
        <h2 className="font-semibold">Connected, but not every setting applies</h2>
        <p className="wrap-anywhere text-muted">{address}</p>
      </div>
      <WarningList warnings={warnings} />
      <Button variant="primary" size="large" autoFocus onClick={() => openDatabase(name)}>
        Open {name}
      </Button>
    </div>
  );
}

function ConnectForm({ suggestedName }: { suggestedName: string }): ReactNode {
  const connect = useMutation({
    mutationFn: (form: FormData) =>
      perform(
        connectDatabaseAction({
          url: String(form.get("url")),
          name: String(form.get("name")),
          readOnly: form.has("readOnly"),
          protected: form.has("protected"),
        }),
      ),
    onSuccess({ name, warnings }) {
      if (warnings.length === 0) openDatabase(name);
    },
  });
  if (connect.data?.warnings.length) return <ConnectedWithWarnings database={connect.data} />;
  return (
    <form
      // POST, or a submit before the scripts have loaded would put the password in the address bar.
      method="post"
      className="flex flex-col gap-4 p-5"
      onSubmit={(event) => {
        event.preventDefault();
        connect.mutate(new FormData(event.currentTarget));
      }}
    >
      <TextField
        label="Connection URL"
        name="url"
        type="password"
        required
        placeholder="postgresql://user:password@localhost:5432/app"
        hint="PostgreSQL, MySQL, MongoDB, or the path of a SQLite file. Kept in memory until the studio stops. To keep it, set DATABASE_URL in .env."
        className="font-mono text-xs"
      />
      <TextField
        label="Name"
        name="name"
        required
        defaultValue={suggestedName}
        placeholder="staging"
      />
      <div className="flex flex-col gap-1.5">
        <Checkbox name="readOnly">
          <span>
            Read-only <span className="text-faint">· refuse every write</span>
          </span>
        </Checkbox>
        <Checkbox name="protected">
          <span>
            Protected <span className="text-faint">· ask for its name before a write</span>
          </span>
        </Checkbox>
      </div>
      {connect.error && <ErrorNotice error={errorBodyOf(connect.error)} />}
      <Button
        type="submit"
        variant="primary"
        size="large"
        busy={connect.isPending || connect.isSuccess}
      >
        Connect
      </Button>
    </form>
  );
}

function DemoOffer(): ReactNode {
  const demo = useMutation({
    mutationFn: () => perform(openDemoAction({})),
    onSuccess: () => window.location.assign("/"),
  });
  const busy = demo.isPending || demo.isSuccess;
  return (
    <Card className="flex flex-col gap-3 p-5">
      <div className="flex items-center gap-4">
        <div className="flex-1">
          <h2 className="font-semibold">No database at hand?</h2>
          <p className="text-muted">
            Explore a sample shop in three environments, on a PostgreSQL that runs on this machine.
          </p>
        </div>
        <Button size="large" icon={Play} busy={busy} onClick={() => demo.mutate()}>
          {busy ? "Starting…" : "Start the demo"}
        </Button>
      </div>
      {demo.error && <ErrorNotice error={errorBodyOf(demo.error)} />}
    </Card>
  );
}

export function ConnectScreen(): ReactNode {
  const { databases, offers, user, permissions, warnings } = useStudio();
  const isFirst = databases.length === 0;
  if (user)
    return (
      <EmptyState
        icon={DatabaseIcon}
        heading="h1"
        title={isFirst ? "There is no database for you yet" : "Admins add the databases"}
      >
        {permissions.includes("administer") ? (
          <>
            Add a connection under{" "}
            <Link href="/team" className="text-accent underline">
              Team
            </Link>
            , or put it in studio.config.ts and restart the studio.
          </>
        ) : (
          <>
            Ask an admin for one, or ask for a role under{" "}
            <Link href="/account" className="text-accent underline">
              your account
            </Link>
            .
          </>
        )}
      </EmptyState>
    );
  return (
    <div className="flex flex-1 overflow-auto">
      <div className="m-auto flex w-full max-w-lg flex-col gap-4 p-4">
        <div className="mb-2 flex flex-col items-center gap-1 text-center">
          <Logo className="mb-3 size-11" />
          <h1 className="font-semibold text-xl tracking-tight">
            {isFirst ? "Welcome to Sluice Studio" : "Connect a database"}
          </h1>
          <p className="text-muted">
            Browse and edit your data, watch the pool, and apply migrations.
          </p>
        </div>
        <WarningList warnings={warnings} />
        <FoundDatabases offers={offers} onOpened={openDatabase} />
        <Card>
          <ConnectForm suggestedName={isFirst ? "default" : ""} />
        </Card>
        {isFirst && <DemoOffer />}
      </div>
    </div>
  );
}
