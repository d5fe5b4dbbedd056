import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { StudioError } from "../errors";
import { processWide } from "../process-wide";

const launch = processWide<{ token?: string; cookieName?: string }>("launch", () => ({}));

/** Cookies are shared between a host's ports, so the name holds the port and two studios can run side by side. */
export function issueLaunchToken(port: number, configured: string | undefined): string {
  launch.token = configured || randomBytes(24).toString("base64url");
  launch.cookieName = `studio_${port}`;
  return launch.token;
}

export function isLaunchToken(candidate: string | undefined): boolean {
  if (!launch.token || !candidate) return false;
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(candidate), digest(launch.token));
}

export function launchCookie(): string {
  return `${launch.cookieName}=${Buffer.from(launch.token ?? "").toString("base64url")}; Path=/; HttpOnly; SameSite=Lax`;
}

export function holdsLaunchToken(header: (name: "authorization" | "cookie") => string | null | undefined): boolean {
  const authorization = header("authorization");
  if (authorization) return isLaunchToken(/^Bearer +(.+)$/i.exec(authorization)?.[1]);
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
