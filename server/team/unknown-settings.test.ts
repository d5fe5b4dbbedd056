import { expect, test } from "vitest";
import { identityRefusal, isEmailVerified, roleFrom } from "./claims";
import { settingWarnings } from "./warnings";

const OIDC = { STUDIO_OIDC_ISSUER: "https://id.example.com", STUDIO_OIDC_ROLES: "dba=admin" };

test.each([
  [{ STUDIO_OIDC_LABEL: "Acme" }, "no effect without STUDIO_OIDC_ISSUER"],
  [{ ...OIDC, STUDIO_OIDC_ROLES: "dba=viewer, dba=admin" }, 'names "dba" twice'],
  [{ ...OIDC, STUDIO_OIDC_SCOPES: "email groups" }, 'lacks "openid"'],
])("%j gives a warning", (env, text) =>
  expect(settingWarnings(env)).toEqual([expect.stringContaining(text)]),
);

test("a sound setup gives none", () => expect(settingWarnings(OIDC)).toEqual([]));

const settings = {
  groupsClaim: "groups",
  roles: new Map(Object.entries({ dba: "admin", 7: "viewer" })),
};

test.each([
  [{ groups: "dba" }, "admin"],
  [{ groups: [7, "other"] }, "viewer"],
  [{ groups: ["other"] }, "None of your groups"],
  [{ sub: "1", roles: ["dba"] }, 'no claim "groups". It sent: roles, sub.'],
  [{ _claim_names: { groups: "src1" } }, "pointed to another service"],
  [{ groups: { dba: {} } }, "not a list of group names"],
  [{ groups: [["dba"]] }, "not a list of group names"],
])("the claims %j give: %s", (claims, text) => {
  const role = roleFrom(claims, settings);
  expect(role.body?.why ?? role).toContain(text);
});

test("an address counts as verified only if the provider says yes, or nothing", () => {
  const verdicts = (values) => values.map((email_verified) => isEmailVerified({ email_verified }));
  expect(verdicts([true, "true", "True", undefined])).not.toContain(false);
  expect(verdicts([false, "false", "False", 0, "no", ""])).not.toContain(true);
});

test("claims must have an address, and be about one person", () => {
  expect(identityRefusal({ sub: "1" }, { sub: "1", email: "a@example.com" })).toBeUndefined();
  expect(identityRefusal({ sub: "1" }, { sub: "2", email: "a@example.com" }).body.why).toContain(
    "different people",
  );
  expect(identityRefusal({ sub: "1" }, undefined).body.why).toContain('no claim "email"');
});
