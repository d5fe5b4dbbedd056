import { type Command, InvalidArgumentError, Option } from "commander";
import { ROLES, type Role } from "../contracts/roles";
import type { TemporaryRole } from "../contracts/temporary-roles";
import {
  approveTemporaryRole,
  declineTemporaryRole,
  endTemporaryRole,
  grantTemporaryRole,
  listTemporaryRoles,
} from "../server/operations/temporary-roles";
import { teamAction } from "./team";

interface Flags {
  role: Exclude<Role, "none">;
  on?: string;
  until: string;
  reason?: string;
}

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** A time without a zone is refused, since the server's may not be the admin's. */
function parseUntil(text: string): string {
  const [, count, unit = ""] = /^(\d{1,6})([smhd])$/.exec(text) ?? [];
  if (count) return new Date(Date.now() + Number(count) * (UNIT_MS[unit] ?? 0)).toISOString();
  const [, minute, seconds = ":00", zone] =
    /^(\d{4}-\d\d-\d\dT\d\d:\d\d)(:[\d.]+)?(Z|[+-]\d\d:\d\d)$/.exec(text) ?? [];
  if (minute) return `${minute}${seconds}${zone}`;
  throw new InvalidArgumentError(
    "Give a length such as 30m, 4h or 2d, or a time with its zone, such as 2030-01-31T18:00Z.",
  );
}

const lineOf = ({ id, holder, role, database, until, state, reason }: TemporaryRole): string =>
  `${id}  ${holder}  ${role} on ${database ?? "every database"}  until ${until}  ${state}  ${reason.replace(/\p{Cc}/gu, " ")}`.trim();

const DECISIONS = [
  ["approve", "grant what a person has asked for", approveTemporaryRole],
  ["decline", "decline a request", declineTemporaryRole],
  ["end", "end a temporary role before its time", endTemporaryRole],
] as const;

export function addGrantCommands(program: Command): void {
  const grant = program.command("grant").description("team mode: manage roles until a set time");
  grant
    .command("add")
    .description("give a person, or token:NAME, a role until a set time")
    .argument("<holder>")
    .addOption(
      new Option("--role <role>", "the role").choices(ROLES.slice(1)).makeOptionMandatory(),
    )
    .option("--on <database>", "on this database alone")
    .requiredOption("--until <time>", "such as 4h, 2d or 2030-01-31T18:00Z", parseUntil)
    .option("--reason <text>", "for the audit log")
    .action(
      teamAction<Flags>(async ({ caller, flags: { role, on, until, reason }, out }, holder) => {
        const added = await grantTemporaryRole(caller, {
          holder,
          role,
          database: on,
          until,
          reason,
        });
        out.result(added, () => [lineOf(added)]);
      }),
    );
  grant
    .command("list")
    .description("list the temporary roles, and the requests for one")
    .action(
      teamAction(async ({ caller, out }) => {
        const result = await listTemporaryRoles(caller, {});
        out.result(result, () =>
          result.grants.length ? result.grants.map(lineOf) : ["There are no temporary roles."],
        );
      }),
    );
  for (const [name, description, decide] of DECISIONS)
    grant
      .command(name)
      .description(description)
      .argument("<id>")
      .action(
        teamAction(async ({ caller, out }, id) => {
          const decided = await decide(caller, { id });
          out.result(decided, () => [lineOf(decided)]);
        }),
      );
}
