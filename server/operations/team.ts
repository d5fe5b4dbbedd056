import { z } from "zod";
import { type Grant, ROLES } from "../../lib/roles";
import { getDatabase } from "../databases/registry";
import { currentTeam } from "../studio";
import { emailAddress, newPassword } from "../team/credentials";
import { defineOperation } from "./operation";

const DAY_MS = 86_400_000;

const grantInput = { role: z.enum(ROLES), databaseRoles: z.record(z.string(), z.enum(ROLES)).default({}) };
const personInput = z.object({ email: emailAddress });
const tokenInput = z.object({
  name: z.string().regex(/^[A-Za-z0-9][\w.-]{0,62}$/, 'a name is up to 63 letters, digits, "_", "." and "-"'),
});

/** A misspelt database would leave someone with more than was meant. */
function grantOf({ role, databaseRoles }: Grant): Grant {
  Object.keys(databaseRoles).forEach(getDatabase);
  return { role, databaseRoles };
}

const urlOf = (link: string): string => `${currentTeam().publicUrl}/welcome?link=${link}`;

export const listPeople = defineOperation({
  permission: "administer",
  input: z.object({}),
  run: async () => ({ users: await currentTeam().people.list() }),
});

/** Without a password, it gives a one-time link with which they set their own. */
export const addPerson = defineOperation({
  permission: "administer",
  input: personInput.extend({ ...grantInput, password: newPassword.optional() }),
  async run({ email, password, ...grant }) {
    const link = await currentTeam().people.add(email, grantOf(grant), password);
    return { email, role: grant.role, link: link && urlOf(link) };
  },
  audit: { action: "user.add", details: ({ password: _, ...rest }) => rest },
});

export const setRoles = defineOperation({
  permission: "administer",
  input: personInput.extend(grantInput),
  async run({ email, ...grant }) {
    await currentTeam().people.setGrant(email, grantOf(grant));
    currentTeam().accessChanged();
    return { email, ...grant };
  },
  audit: { action: "user.set-roles" },
});

export const removePerson = defineOperation({
  permission: "administer",
  input: personInput,
  async run({ email }) {
    await currentTeam().people.remove(email);
    currentTeam().accessChanged();
    return { email };
  },
  audit: { action: "user.remove" },
});

export const newPasswordLink = defineOperation({
  permission: "administer",
  input: personInput,
  run: async ({ email }) => ({ email, link: urlOf(await currentTeam().people.newLink(email)) }),
  audit: { action: "user.link" },
});

export const listTokens = defineOperation({
  permission: "administer",
  input: z.object({}),
  run: async () => ({ tokens: await currentTeam().tokens.list() }),
});

export const createToken = defineOperation({
  permission: "administer",
  input: tokenInput.extend({ ...grantInput, expiresInDays: z.number().positive().max(3650).optional() }),
  async run({ name, expiresInDays, ...grant }, caller) {
    const expiresAt = expiresInDays ? new Date(Date.now() + expiresInDays * DAY_MS) : null;
    const token = await currentTeam().tokens.create({ name, ...grantOf(grant), createdBy: caller.name, expiresAt });
    return { token, name, role: grant.role, expiresAt: expiresAt?.toISOString() ?? null };
  },
  audit: { action: "token.create" },
});

export const revokeToken = defineOperation({
  permission: "administer",
  input: tokenInput,
  async run({ name }) {
    await currentTeam().tokens.revoke(name);
    currentTeam().accessChanged();
    return { name };
  },
  audit: { action: "token.revoke" },
});
