import { Ellipsis, KeyRound, Shield, UserPlus, UserX } from "lucide-react";
import { type ReactNode, useState } from "react";
import {
  addPersonAction,
  newPasswordLinkAction,
  removePersonAction,
  setRolesAction,
} from "@/app/actions";
import type { Grant } from "@/contracts/roles";
import type { Person, TokenInfo } from "@/contracts/team";
import { useStudio } from "../shell/studio-context";
import { WriteDialog } from "../shell/write-dialog";
import { Button, IconButton } from "../ui/button";
import { DataTable, type TableColumn } from "../ui/data-table";
import { TextField } from "../ui/fields";
import { Menu } from "../ui/menu";
import { Moment } from "../ui/moment";
import { Panel } from "../ui/page";
import { Notice } from "../ui/states";
import { GrantBadges, GrantFields } from "./grant-fields";
import { HeirField } from "./heir-field";
import type { Secret } from "./secret-dialog";

interface Props {
  people: Person[];
  tokens: TokenInfo[];
  onSecret(secret: Secret): void;
  onChanged(): unknown;
}

type Task =
  { kind: "add"; person?: undefined } | { kind: "roles" | "link" | "remove"; person: Person };

/** For someone who stops being an admin: the tokens affected, and who may take them over. */
function useHandOver(
  { people, tokens }: Pick<Props, "people" | "tokens">,
  email: string,
  isLeaving: boolean,
): { handOverTo: string | undefined; field: ReactNode } {
  const [heir, setHeir] = useState("");
  const names = tokens
    .filter(({ owner, state }) => owner === email && state === "active")
    .map(({ name }) => name);
  if (!isLeaving || names.length === 0) return { handOverTo: undefined, field: null };
  const field = (
    <>
      <Notice
        tone={heir ? "neutral" : "warn"}
        title={heir ? "These tokens keep working" : "These tokens stop working"}
      >
        {names.join(", ")}
      </Notice>
      <HeirField
        label="Hand them over to"
        nobody="Nobody"
        people={people}
        except={email}
        value={heir}
        onChange={setHeir}
      />
    </>
  );
  return { handOverTo: heir || undefined, field };
}

function TaskDialog({
  task: { kind, person },
  people,
  tokens,
  onSecret,
  onChanged,
  onClose,
}: Props & { task: Task; onClose(): void }): ReactNode {
  const [email, setEmail] = useState(person?.email ?? "");
  const [grant, setGrant] = useState<Grant>({
    role: person?.role ?? "viewer",
    databaseRoles: person?.databaseRoles ?? {},
  });
  const { handOverTo, field } = useHandOver(
    { people, tokens },
    email,
    kind === "remove" || grant.role !== "admin",
  );
  const shared = { filesOnly: true, onSettled: onChanged, onClose };
  const showLink = ({ link = "" }: { link?: string | undefined }): void =>
    onSecret({
      title: `Send this link to ${email}`,
      description:
        "They set their password with it. It works once, for a day, and is not shown again.",
      text: link,
    });
  const fields = <GrantFields grant={grant} onChange={setGrant} />;
  if (kind === "add")
    return (
      <WriteDialog
        {...shared}
        title="Add a person"
        description="For a password. Those who use single sign-on appear here when they first come."
        verb="Add"
        ready={email.trim() !== ""}
        write={() => addPersonAction({ email, ...grant })}
        onDone={showLink}
      >
        <TextField
          label="Email"
          type="email"
          value={email}
          onChange={({ target }) => setEmail(target.value)}
        />
        {fields}
      </WriteDialog>
    );
  if (kind === "roles")
    return (
      <WriteDialog
        {...shared}
        title={`Roles of ${email}`}
        description={`A change holds at once.${person.signsInWith === "sso" ? " A role that is chosen here wins over their groups." : ""}`}
        verb="Save"
        write={() => setRolesAction({ email, ...grant, handOverTo })}
      >
        {fields}
        {field}
      </WriteDialog>
    );
  if (kind === "link")
    return (
      <WriteDialog
        {...shared}
        title={`A new password for ${email}`}
        description="The present one works until the link is used. That also ends their logins."
        verb="Make a link"
        write={() => newPasswordLinkAction({ email })}
        onDone={showLink}
      />
    );
  return (
    <WriteDialog
      {...shared}
      title={`Remove ${email}?`}
      description="They are signed out at once, and cannot come back by single sign-on. Unused links that they made for others stop working."
      verb="Remove"
      write={() => removePersonAction({ email, handOverTo })}
    >
      {field}
    </WriteDialog>
  );
}

const SIGN_IN_METHODS = { sso: "Single sign-on", password: "Password" };

export function PeoplePanel(props: Props): ReactNode {
  const { user } = useStudio();
  const [task, setTask] = useState<Task>();
  const menuOf = (person: Person): ReactNode => (
    <Menu
      align="end"
      groups={[
        [
          {
            label: "Change the roles…",
            icon: Shield,
            run: () => setTask({ kind: "roles", person }),
          },
          {
            label: "New password link…",
            icon: KeyRound,
            disabled: person.signsInWith === "sso",
            run: () => setTask({ kind: "link", person }),
          },
        ],
        [{ label: "Remove…", icon: UserX, run: () => setTask({ kind: "remove", person }) }],
      ]}
    >
      <IconButton label={`Options for ${person.email}`} icon={Ellipsis} size="small" />
    </Menu>
  );
  const columns: TableColumn<Person>[] = [
    {
      heading: "Email",
      cell: ({ email }) => (
        <span className="font-medium">
          {email} {email === user?.name && <span className="font-normal text-faint">you</span>}
        </span>
      ),
    },
    { heading: "Roles", wide: true, cell: (person) => <GrantBadges grant={person} /> },
    {
      heading: "Signs in with",
      cell: ({ signsInWith }) =>
        signsInWith ? (
          SIGN_IN_METHODS[signsInWith]
        ) : (
          <span className="text-faint">Not set yet</span>
        ),
    },
    {
      heading: "Last signed in",
      cell: ({ lastSignInAt }) =>
        lastSignInAt ? <Moment at={lastSignInAt} /> : <span className="text-faint">Never</span>,
    },
    { heading: "Options", unlabelled: true, cell: menuOf },
  ];
  return (
    <Panel
      title="People"
      action={
        <Button icon={UserPlus} onClick={() => setTask({ kind: "add" })}>
          Add a person
        </Button>
      }
    >
      <DataTable
        label="People"
        columns={columns}
        rows={props.people}
        keyOf={({ email }) => email}
        empty="Nobody has been added."
      />
      {task && <TaskDialog {...props} task={task} onClose={() => setTask(undefined)} />}
    </Panel>
  );
}
