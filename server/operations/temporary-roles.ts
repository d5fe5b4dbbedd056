// Roles until a set time: an admin grants one, or a person asks for one and an admin decides.

import { z } from "zod";
import { ROLES } from "../../contracts/roles";
import type { TemporaryRole } from "../../contracts/temporary-roles";
import { canSee, tokenNameOf } from "../access/caller";
import { assertVisible, hiddenNames } from "../access/hidden";
import { StudioError } from "../base/errors";
import { databaseName } from "../config/config-schema";
import { notify, webhookFor } from "../monitoring/alerts/webhook";
import { teamOf } from "../runtime/studio";
import { type Context, defineOperation, exactText } from "./operation";

const MAX_DAYS = 366;
const MAX_OPEN_REQUESTS = 10;

const termsInput = z.object({
  /** Without one, every database. */
  database: databaseName.optional(),
  role: z.enum(ROLES).exclude(["none"]),
  until: z.iso.datetime({ offset: true, error: "expected a time such as 2030-01-31T18:00:00Z" }),
  reason: exactText.trim().max(500).default(""),
});
const idInput = z.object({ id: z.uuid() });

type Terms = Pick<TemporaryRole, "database" | "role" | "until" | "reason">;

function termsOf({ database, ...terms }: z.output<typeof termsInput>, { clock }: Context): Terms {
  const leftMs = Date.parse(terms.until) - clock.now();
  if (leftMs > 0 && leftMs <= MAX_DAYS * 86_400_000)
    return { ...terms, database: database ?? null };
  throw new StudioError({
    code: "invalid_input",
    message: leftMs > 0 ? "That time is too far away." : "That time has passed.",
    why: `A temporary role ends within ${MAX_DAYS} days from now.`,
    fix: 'Choose another time. For a role that lasts, use "studio user set".',
  });
}

async function assertMayGrant(
  { holder, database }: Pick<TemporaryRole, "holder" | "database">,
  { caller, studio }: Context,
): Promise<void> {
  const { tokens, temporaryRoles } = teamOf(studio);
  if (database !== null) assertVisible(studio, caller, database);
  else if (hiddenNames(studio, caller).length > 0)
    throw new StudioError({
      code: "forbidden",
      message: "You may grant a role on one database at a time.",
      why: "A role on every database needs an admin of them all.",
      fix: "Name the database.",
    });
  if (!(await temporaryRoles.presentGrantOf(holder)))
    throw new StudioError({
      code: "not_found",
      message: `There is no user or active token ${holder}.`,
      why: "It was never added, or has ended.",
      fix: 'See "studio user list" and "studio token list".',
    });
  const granters = [caller.name, ...(await tokens.peopleBehind(caller.name))];
  if (granters.includes(holder))
    throw new StudioError({
      code: "forbidden",
      message: "You cannot grant a role to yourself.",
      why: "A temporary role needs a second person, and a token counts as its owners.",
      fix: "Ask another admin.",
    });
}

function isShownTo({ caller }: Context, { holder, database, state }: TemporaryRole): boolean {
  const isVisible = database === null || canSee(caller, database);
  // Their own request repeats only the name that they typed.
  if (holder === caller.name) return isVisible || state !== "ended";
  return isVisible && caller.permissions.includes("administer");
}

async function findRole(id: string, context: Context): Promise<TemporaryRole> {
  const found = (await teamOf(context.studio).temporaryRoles.list()).find((one) => one.id === id);
  if (found && isShownTo(context, found)) return found;
  throw new StudioError({
    code: "not_found",
    message: "There is no such temporary role or request.",
    why: "Its time has passed, or the id is wrong.",
    fix: 'See "studio grant list".',
  });
}

async function move(
  { id, state: present }: TemporaryRole,
  from: TemporaryRole["state"][],
  state: TemporaryRole["state"],
  { caller, studio }: Context,
): Promise<TemporaryRole> {
  const team = teamOf(studio);
  const moved =
    from.includes(present) &&
    (await team.temporaryRoles.move(id, present, { state, decidedBy: caller.name }));
  if (!moved)
    throw new StudioError({
      code: "conflict",
      message: "That has been decided already.",
      why: "It was granted, declined or ended in the meantime.",
      fix: "Look at the list again.",
    });
  team.accessChanged();
  return moved;
}

const asResult = (role: TemporaryRole): object => role;

/** An admin gets everyone's, and anyone else their own. */
export const listTemporaryRoles = defineOperation({
  permission: "read",
  input: z.object({}),
  async run(_, context) {
    const all = await teamOf(context.studio).temporaryRoles.list();
    return { grants: all.filter((one) => one.state !== "ended" && isShownTo(context, one)) };
  },
});

export const grantTemporaryRole = defineOperation({
  permission: "administer",
  scope: "studio",
  input: termsInput.extend({ holder: exactText.trim().min(1).max(254) }),
  async run({ holder: given, ...input }, context) {
    const holder = tokenNameOf(given) ? given : given.toLowerCase();
    const role = { ...termsOf(input, context), holder };
    await assertMayGrant(role, context);
    const team = teamOf(context.studio);
    const decidedBy = context.caller.name;
    const granted = await team.temporaryRoles.add({ ...role, state: "granted", decidedBy });
    team.accessChanged();
    return granted;
  },
  audit: { action: "grant.add", result: asResult },
});

/** The database's name is not checked, so that the answer does not say whether it exists. */
export const requestTemporaryRole = defineOperation({
  permission: "read",
  scope: "studio",
  input: termsInput,
  async run(input, context) {
    const { studio, caller } = context;
    const { temporaryRoles, publicUrl } = teamOf(studio);
    const terms = termsOf(input, context);
    const open = (await temporaryRoles.list()).filter(
      ({ holder, state }) => holder === caller.name && state === "requested",
    );
    if (open.length >= MAX_OPEN_REQUESTS)
      throw new StudioError({
        code: "rate_limited",
        message: "You have too many open requests.",
        why: `Each person can have ${MAX_OPEN_REQUESTS}.`,
        fix: "Withdraw one, or wait for an admin to decide.",
      });
    const holder = caller.name;
    const asked = await temporaryRoles.add({
      ...terms,
      holder,
      state: "requested",
      decidedBy: null,
    });
    const webhook = webhookFor(studio, input.database);
    const text = `${holder} asks to be ${asked.role} on ${asked.database ?? "every database"} until ${asked.until}: ${asked.reason} ${publicUrl}/team`;
    if (webhook) notify(studio, webhook, text, { grant: asked });
    return asked;
  },
  audit: { action: "grant.request" },
});

export const approveTemporaryRole = defineOperation({
  permission: "administer",
  input: idInput,
  async run({ id }, context) {
    const asked = await findRole(id, context);
    await assertMayGrant(asked, context);
    return move(asked, ["requested"], "granted", context);
  },
  audit: { action: "grant.approve", result: asResult },
});

export const declineTemporaryRole = defineOperation({
  permission: "administer",
  input: idInput,
  run: async ({ id }, context) =>
    move(await findRole(id, context), ["requested"], "declined", context),
  audit: { action: "grant.decline", result: asResult },
});

/** An admin ends anyone's early. Its holder can give it up, or withdraw the request. */
export const endTemporaryRole = defineOperation({
  permission: "read",
  input: idInput,
  run: async ({ id }, context) =>
    move(await findRole(id, context), ["requested", "granted", "declined"], "ended", context),
  audit: { action: "grant.end", result: asResult },
});
