"use client";

import { KeyRound, LogOut, UserRound } from "lucide-react";
import { type ReactNode, useState } from "react";
import { changePasswordAction } from "@/app/actions";
import { clearTabExcept } from "../client/tab-storage";
import { useStudio } from "../shell/studio-context";
import { WriteDialog } from "../shell/write-dialog";
import { Button } from "../ui/button";
import { TextField } from "../ui/fields";
import { PageHeader, Panel, PanelPage } from "../ui/page";
import { EmptyState, Notice } from "../ui/states";
import { TemporaryRolesPanel } from "./temporary-roles-panel";

function PasswordDialog({ onDone, onClose }: { onDone(): void; onClose(): void }): ReactNode {
  const [currentPassword, setCurrent] = useState("");
  const [newPassword, setNew] = useState("");
  const [again, setAgain] = useState("");
  return (
    <WriteDialog
      filesOnly
      title="Change your password"
      description="You stay signed in here, and are signed out everywhere else."
      verb="Change"
      ready={currentPassword !== "" && newPassword !== "" && again === newPassword}
      write={() => changePasswordAction({ currentPassword, newPassword })}
      onDone={onDone}
      onClose={onClose}
    >
      <TextField
        label="Present password"
        type="password"
        autoComplete="current-password"
        value={currentPassword}
        onChange={({ target }) => setCurrent(target.value)}
      />
      <TextField
        label="New password"
        type="password"
        autoComplete="new-password"
        hint="At least 12 characters."
        value={newPassword}
        onChange={({ target }) => setNew(target.value)}
      />
      <TextField
        label="New password again"
        type="password"
        autoComplete="new-password"
        aria-invalid={again !== "" && again !== newPassword}
        value={again}
        onChange={({ target }) => setAgain(target.value)}
      />
    </WriteDialog>
  );
}

export function AccountScreen(): ReactNode {
  const { user } = useStudio();
  const [isChanging, setChanging] = useState(false);
  const [hasChanged, setChanged] = useState(false);
  if (!user)
    return (
      <EmptyState icon={UserRound} heading="h1" title="There are no accounts in local mode">
        Start the studio with "studio serve" for a team.
      </EmptyState>
    );
  return (
    <>
      <PageHeader title="Your account" />
      <PanelPage label="Your account">
        {hasChanged && <Notice tone="neutral" title="Your password is changed" />}
        <Panel title="Signing in">
          <form
            method="post"
            action="/logout"
            onSubmit={() => clearTabExcept()}
            className="flex items-center gap-2 p-4"
          >
            <p className="flex-1">
              <span className="font-medium">{user.name}</span>{" "}
              <span className="text-muted">· general role {user.role}</span>
            </p>
            <Button icon={KeyRound} onClick={() => setChanging(true)}>
              Change password
            </Button>
            <Button type="submit" icon={LogOut}>
              Sign out
            </Button>
          </form>
        </Panel>
        <TemporaryRolesPanel />
      </PanelPage>
      {isChanging && (
        <PasswordDialog onDone={() => setChanged(true)} onClose={() => setChanging(false)} />
      )}
    </>
  );
}
