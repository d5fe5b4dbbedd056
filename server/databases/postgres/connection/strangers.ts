import { StudioError } from "../../../base/errors";

const MYSQL_GREETINGS = [0x0a, 0xff];

function kindOf(answer: Buffer): string | undefined {
  const text = answer.toString("latin1", 0, 8);
  if (text.startsWith("HTTP/")) return "a web server";
  if (text.startsWith("SSH-")) return "an SSH server";
  if (/^-[A-Z]{3}/.test(text)) return "Redis";
  // Three bytes of length and a sequence number come first.
  return answer[3] === 0 && MYSQL_GREETINGS.includes(answer[4] ?? 0)
    ? "MySQL or MariaDB"
    : undefined;
}

/** For a first answer that no PostgreSQL server would give. */
export function notPostgresError(server: string, answer: Buffer): StudioError {
  const kind = kindOf(answer);
  return new StudioError({
    code: "connection_lost",
    message: `What listens on ${server} is not PostgreSQL.`,
    why: kind ? `It answers like ${kind}.` : "Its answer is not in PostgreSQL's protocol.",
    fix: "Correct the host and port in the URL. PostgreSQL usually listens on 5432.",
  });
}
