import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { StudioError } from "../base/errors";
import { processWide } from "../base/process-wide";

const launch = processWide<{ token?: string; cookieName?: string }>("launch", () => ({}));

/**
 * Cookies are shared between a host's ports, so the name holds the port and two studios can run
 * side by side.
 */
export function issueLaunchToken(port: number, configured: string | undefined): string {
  launch.token = configured || randomBytes(24).toString("base64url");
  launch.cookieName = `studio_${port}`;
  return launch.token;
}

export function isSameSecret(candidate: string | undefined, secret: string | undefined): boolean {
  if (!secret || !candidate) return false;
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(candidate), digest(secret));
}

export function isLaunchToken(candidate: string | undefined): boolean {
  return isSameSecret(candidate, launch.token);
}

export function bearerToken(authorization: string | null | undefined): string | undefined {
  return /^Bearer +(.+)$/i.exec(authorization ?? "")?.[1];
}

export function launchCookie(): string {
  return `${launch.cookieName}=${Buffer.from(launch.token ?? "").toString("base64url")}; Path=/; HttpOnly; SameSite=Lax`;
}

export function holdsLaunchToken(
  header: (name: "authorization" | "cookie") => string | null | undefined,
): boolean {
  const authorization = header("authorization");
  if (authorization) return isLaunchToken(bearerToken(authorization));
  return (header("cookie") ?? "").split(";").some((cookie) => {
    const [name, value = ""] = cookie.trim().split("=");
    return name === launch.cookieName && isLaunchToken(Buffer.from(value, "base64url").toString());
  });
}

export function unauthorizedError(): StudioError {
  return new StudioError({
    code: "unauthorized",
    message: "This studio needs its launch token.",
    why: "The request carried none, or one from an earlier start.",
    fix: 'Open the link that the studio printed when it started. Scripts send "Authorization: Bearer TOKEN".',
  });
}
