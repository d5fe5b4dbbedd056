const MAX_CODE_LENGTH = 3000;

/** Names and messages come from users. They must not become markup, links or mentions. */
export function text(value: string): string {
  return value
    .replace(/\s+/g, " ")
    .replace(/[<>&|]/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[\\`*[\]~$]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu, "\\$&")
    .replace(/@|#(?=\d+(?![\d;]))|:(?=\/\/)|www(?=\.)/g, "$&\u200b");
}

/** A block whose fence is longer than any run of backticks inside it. */
export function fenced(code: string, language: string): string {
  const cut = `${code.slice(0, MAX_CODE_LENGTH)}\n${language === "sql" ? "--" : "//"} …`;
  const shown = code.length > MAX_CODE_LENGTH ? cut : code;
  const fence = "`".repeat(Math.max(2, ...(shown.match(/`+/g) ?? []).map((run) => run.length)) + 1);
  return `${fence}${language}\n${shown}\n${fence}`;
}
