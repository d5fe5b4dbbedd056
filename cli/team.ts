import { text as readAll } from "node:stream/consumers";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Grant, Role } from "../contracts/roles";
import { ROLES } from "../contracts/roles";
import type { Departure, TokenInfo } from "../contracts/team";
import { joinTeam } from "../server/operations/lifecycle";
import {
  addPerson,
  createToken,
  handOverToken,
  listPeople,
  listTokens,
  newPasswordLink,
  removePerson,
  revokeToken,
  setRoles,
} from "../server/operations/team";
import { action, type Context } from "./context";

interface GrantFlags {
  role: Role;
  on?: Grant["databaseRoles"];
}

interface LeaverFlags {
  handOverTo?: string;
}

/** Whoever can reach the state database is an admin already, so these commands ask for no login. */
export function teamAction<Flags = object>(
  work: (context: Context<Flags>, subject: string) => Promise<void>,
): ReturnType<typeof action> {
  return action<Flags>(async (context) => {
    await joinTeam(process.env);
    await work(context, context.args[0] ?? "");
    return true;
  });
}

function parseOverride(text: string, earlier: Grant["databaseRoles"] = {}): Grant["databaseRoles"] {
  const [, database = "", role] = /^(.+)=(.*)$/.exec(text) ?? [];
  if (Object.hasOwn(earlier, database))
    throw new InvalidArgumentError(`"${database}" is given a role twice.`);
  if (ROLES.includes(role as Role)) return { ...earlier, [database]: role as Role };
  throw new InvalidArgumentError(
    `Use the form production=viewer, with one of: ${ROLES.join(", ")}.`,
  );
}

const withGrant = (command: Command): Command =>
  command
    .addOption(new Option("--role <role>", "the role").choices(ROLES).makeOptionMandatory())
    .option(
      "--on <database=role>",
      "another role on one database, or none to hide it; can be repeated",
      parseOverride,
    );

const grantIn = ({ role, on = {} }: GrantFlags): Grant => ({ role, databaseRoles: on });

const describe = ({ role, databaseRoles }: Grant): string =>
  [
    role,
    ...Object.entries(databaseRoles).map(([database, other]) => `${other} on ${database}`),
  ].join(", ");

const handOverOption = (): Option =>
  new Option("--hand-over-to <email>", "the admin who takes over their tokens");

function departureLines({ handedOver, endedTokens, endedLinks }: Departure): string[] {
  return [
    ...handedOver.map((name) => `The token ${name} was handed over. Its secret is unchanged.`),
    ...endedTokens.map(
      (name) =>
        `The token ${name} has ended. To keep it: studio token hand-over ${name} --to EMAIL`,
    ),
    ...endedLinks.map(
      (email) => `The link for ${email} has ended. For a new one: studio user link ${email}`,
    ),
  ];
}

function tokenLine(token: TokenInfo): string {
  const state = token.endedWith ? `ended with ${token.endedWith}` : token.state;
  return `${token.name}  ${describe(token)}  ${state}  ${token.owner ?? "no owner"}`;
}

const linkLine = (link: string): string =>
  `They set their password at this link, which works once, for a day:\n${link}`;

function addUserCommands(user: Command): void {
  withGrant(
    user
      .command("add")
      .description("add a person, and print their one-time link")
      .argument("<email>"),
  )
    .option("--password-stdin", "read their password from standard input instead")
    .action(
      teamAction<GrantFlags & { passwordStdin?: boolean }>(
        async ({ caller, flags, out }, email) => {
          const password = flags.passwordStdin
            ? (await readAll(process.stdin)).replace(/^\uFEFF|\r?\n$/g, "")
            : undefined;
          const added = await addPerson(caller, { email, ...grantIn(flags), password });
          out.essential(
            added,
            `Added ${added.email} as ${added.role}. ${added.link ? linkLine(added.link) : ""}`.trim(),
          );
        },
      ),
    );
  user
    .command("list")
    .description("list the people")
    .action(
      teamAction(async ({ caller, out }) => {
        const result = await listPeople(caller, {});
        for (const warning of result.warnings) out.progress(`Warning: ${warning}`);
        out.result(result, () =>
          result.users.length
            ? result.users.map((person) => `${person.email}  ${describe(person)}`)
            : ["There are no users."],
        );
      }),
    );
  withGrant(user.command("set").description("replace a person's roles").argument("<email>"))
    .addOption(handOverOption())
    .action(
      teamAction<GrantFlags & LeaverFlags>(async ({ caller, flags, out }, email) => {
        const result = await setRoles(caller, {
          email,
          ...grantIn(flags),
          handOverTo: flags.handOverTo,
        });
        out.result(result, () => [
          `${result.email} is now ${describe(result)}.`,
          ...departureLines(result),
        ]);
      }),
    );
  user
    .command("link")
    .description("print a one-time link for a new password")
    .argument("<email>")
    .action(
      teamAction(async ({ caller, out }, email) => {
        const result = await newPasswordLink(caller, { email });
        out.essential(result, linkLine(result.link));
      }),
    );
  user
    .command("remove")
    .description("remove a person, and end their logins, their tokens and the links that they made")
    .argument("<email>")
    .addOption(handOverOption())
    .action(
      teamAction<LeaverFlags>(async ({ caller, flags, out }, email) => {
        const result = await removePerson(caller, { email, handOverTo: flags.handOverTo });
        out.result(result, () => [`Removed ${email}.`, ...departureLines(result)]);
      }),
    );
}

function addTokenCommands(token: Command): void {
  withGrant(
    token
      .command("create")
      .description("create a token, and print it this once")
      .argument("<name>"),
  )
    .option("--expires-in <days>", "let it expire after this many days", Number)
    .action(
      teamAction<GrantFlags & { expiresIn?: number }>(async ({ caller, flags, out }, name) => {
        const created = await createToken(caller, {
          name,
          ...grantIn(flags),
          expiresInDays: flags.expiresIn,
        });
        out.essential(created, created.token);
      }),
    );
  token
    .command("list")
    .description("list the tokens")
    .action(
      teamAction(async ({ caller, out }) => {
        const result = await listTokens(caller, {});
        for (const warning of result.warnings) out.progress(`Warning: ${warning}`);
        out.result(result, () =>
          result.tokens.length ? result.tokens.map(tokenLine) : ["There are no tokens."],
        );
      }),
    );
  token
    .command("hand-over")
    .description("give a token to another admin, also one that ended with its owner")
    .argument("<name>")
    .requiredOption("--to <email>", "its new owner")
    .action(
      teamAction<{ to: string }>(async ({ caller, flags, out }, name) => {
        const result = await handOverToken(caller, { name, to: flags.to });
        out.result(result, () => [`${name} belongs to ${result.owner}. Its secret is unchanged.`]);
      }),
    );
  token
    .command("revoke")
    .description("revoke a token")
    .argument("<name>")
    .action(
      teamAction(async ({ caller, out }, name) =>
        out.result(await revokeToken(caller, { name }), () => [`Revoked ${name}.`]),
      ),
    );
}

export function addTeamCommands(program: Command): void {
  addUserCommands(program.command("user").description("team mode: manage the people"));
  addTokenCommands(program.command("token").description("team mode: manage the API tokens"));
}
