import { z } from "zod";
import type { Grant } from "../../contracts/roles";
import { ROLES } from "../../contracts/roles";
import type { Departure } from "../../contracts/team";
import { assertVisible, hiddenNames } from "../access/hidden";
import { grantAsSeenBy, keepingHidden } from "../access/hidden-grants";
import { type Studio, teamOf } from "../runtime/studio";
import { emailAddress, newPassword } from "../team/credentials";
import { peopleWarnings, tokenWarnings } from "../team/warnings";
import { type Context, defineOperation } from "./operation";

const DAY_MS = 86_400_000;

const grantInput = {
  role: z.enum(ROLES),
  databaseRoles: z.record(z.string(), z.enum(ROLES)).default({}),
};
const personInput = z.object({ email: emailAddress });
/** `handOverTo` is the admin who takes over their tokens. */
const leaverInput = personInput.extend({ handOverTo: emailAddress.optional() });
const tokenInput = z.object({
  name: z
    .string()
    .regex(/^[A-Za-z0-9][\w.-]{0,62}$/, 'a name is up to 63 letters, digits, "_", "." and "-"'),
});

/** A misspelt database would leave someone with more than was meant. */
function grantOf(grant: Grant, { caller, studio }: Context, before?: Grant): Grant {
  for (const name of Object.keys(grant.databaseRoles)) assertVisible(studio, caller, name);
  return keepingHidden(grant, hiddenNames(studio, caller), before);
}

const departureIn = ({ handedOver, endedTokens, endedLinks }: Departure): Departure => ({
  handedOver,
  endedTokens,
  endedLinks,
});

const urlOf = (studio: Studio, link: string): string =>
  `${teamOf(studio).publicUrl}/welcome?link=${link}`;

export const listPeople = defineOperation({
  permission: "administer",
  input: z.object({}),
  async run(_, { caller, studio }) {
    const { people, warnings } = teamOf(studio);
    const users = (await people.list()).map((person) => grantAsSeenBy(caller, person));
    return { users, warnings: [...warnings, ...peopleWarnings(users)] };
  },
});

/** Without a password, it gives a one-time link with which they set their own. */
export const addPerson = defineOperation({
  permission: "administer",
  input: personInput.extend({ ...grantInput, password: newPassword.optional() }),
  async run({ email, password, ...grant }, context) {
    const { caller, studio } = context;
    const link = await teamOf(studio).people.add(
      email,
      grantOf(grant, context),
      password,
      caller.name,
    );
    return { email, role: grant.role, link: link && urlOf(studio, link) };
  },
  audit: { action: "user.add", details: ({ password: _, ...rest }) => rest },
});

export const setRoles = defineOperation({
  permission: "administer",
  input: leaverInput.extend(grantInput),
  async run({ email, handOverTo, ...grant }, context) {
    const { studio } = context;
    const before = (await teamOf(studio).people.list()).find((person) => person.email === email);
    const departure = await teamOf(studio).people.setGrant(
      email,
      grantOf(grant, context, before),
      handOverTo,
    );
    teamOf(studio).accessChanged();
    return { email, ...grant, ...departure };
  },
  audit: { action: "user.set-roles", result: (output) => departureIn(output) },
});

export const removePerson = defineOperation({
  permission: "administer",
  input: leaverInput,
  async run({ email, handOverTo }, { studio }) {
    const departure = await teamOf(studio).people.remove(email, handOverTo);
    teamOf(studio).accessChanged();
    return { email, ...departure };
  },
  audit: { action: "user.remove", result: (output) => departureIn(output) },
});

export const newPasswordLink = defineOperation({
  permission: "administer",
  input: personInput,
  run: async ({ email }, { caller, studio }) => ({
    email,
    link: urlOf(studio, await teamOf(studio).people.newLink(email, caller.name)),
  }),
  audit: { action: "user.link" },
});

export const listTokens = defineOperation({
  permission: "administer",
  input: z.object({}),
  async run(_, { caller, studio }) {
    const tokens = (await teamOf(studio).tokens.list()).map((one) => grantAsSeenBy(caller, one));
    return { tokens, warnings: [...teamOf(studio).warnings, ...tokenWarnings(tokens)] };
  },
});

export const createToken = defineOperation({
  permission: "administer",
  input: tokenInput.extend({
    ...grantInput,
    expiresInDays: z.number().positive().max(3650).optional(),
  }),
  async run({ name, expiresInDays, ...grant }, context) {
    const { caller, studio } = context;
    const expiresAt = expiresInDays ? new Date(Date.now() + expiresInDays * DAY_MS) : null;
    const token = await teamOf(studio).tokens.create({
      name,
      ...grantOf(grant, context),
      createdBy: caller.name,
      expiresAt,
    });
    return { token, name, role: grant.role, expiresAt: expiresAt?.toISOString() ?? null };
  },
  audit: { action: "token.create" },
});

/** It also brings back a token that ended with its owner. */
export const handOverToken = defineOperation({
  permission: "administer",
  input: tokenInput.extend({ to: emailAddress }),
  async run({ name, to }, { studio }) {
    await teamOf(studio).tokens.handOver(name, to);
    return { name, owner: to };
  },
  audit: { action: "token.hand-over" },
});

export const revokeToken = defineOperation({
  permission: "administer",
  input: tokenInput,
  async run({ name }, { studio }) {
    await teamOf(studio).tokens.revoke(name);
    teamOf(studio).accessChanged();
    return { name };
  },
  audit: { action: "token.revoke" },
});

/** For the person who is signed in. Their other logins end. */
export const changePassword = defineOperation({
  permission: "read",
  input: z.object({ currentPassword: z.string().min(1).max(128), newPassword }),
  async run({ currentPassword, newPassword: next }, { caller, studio }) {
    const team = teamOf(studio);
    await team.people.changePassword(caller.name, currentPassword, next, caller.login);
    team.accessChanged();
    return { email: caller.name };
  },
  audit: { action: "auth.change-password", details: () => ({}) },
});
