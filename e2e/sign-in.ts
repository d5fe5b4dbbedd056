import { PASSWORD } from "../test/support/team";
import { button, expect, forgetLogin } from "./fixtures";

export async function signIn(page, url, name) {
  await forgetLogin(page);
  await page.goto(url);
  await page.getByLabel("Email").fill(`${name}@example.com`);
  await page.getByLabel("Password").fill(PASSWORD);
  await button(page, "Sign in").click();
  await expect(button(page, `Signed in as ${name}@example.com`)).toBeVisible();
}
