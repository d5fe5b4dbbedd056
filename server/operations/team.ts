import { z } from "zod";
import type { Grant } from "../../contracts/roles";
import { ROLES } from "../../contracts/roles";
import type { Departure } from "../../contracts/team";
import { type Studio, teamOf } from "../runtime/studio";
import { emailAddress, newPassword } from "../team/credentials";
import { peopleWarnings, tokenWarnings } from "../team/warnings";
import { defineOperation } from "./operation";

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
function grantOf({ role, databaseRoles }: Grant, studio: Studio): Grant {
  for (const name of Object.keys(databaseRoles)) studio.databases.get(name);
  return { role, databaseRoles };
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
  async run(_, { studio }) {
    const { people, warnings } = teamOf(studio);
    const users = await people.list();
    return { users, warnings: [...warnings, ...peopleWarnings(users)] };
  },
});

/** Without a password, it gives a one-time link with which they set their own. */
export const addPerson = defineOperation({
  permission: "administer",
  input: personInput.extend({ ...grantInput, password: newPassword.optional() }),
  async run({ email, password, ...grant }, { caller, studio }) {
    const link = await teamOf(studio).people.add(
      email,
      grantOf(grant, studio),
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
  async run({ email, handOverTo, ...grant }, { studio }) {
    const departure = await teamOf(studio).people.setGrant(
      email,
      grantOf(grant, studio),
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
  async run(_, { studio }) {
    const tokens = await teamOf(studio).tokens.list();
    return { tokens, warnings: [...teamOf(studio).warnings, ...tokenWarnings(tokens)] };
  },
});

export const createToken = defineOperation({
  permission: "administer",
  input: tokenInput.extend({
    ...grantInput,
    expiresInDays: z.number().positive().max(3650).optional(),
  }),
  async run({ name, expiresInDays, ...grant }, { caller, studio }) {
    const expiresAt = expiresInDays ? new Date(Date.now() + expiresInDays * DAY_MS) : null;
    const token = await teamOf(studio).tokens.create({
      name,
      ...grantOf(grant, studio),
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
