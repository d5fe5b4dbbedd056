import { FileUp } from "lucide-react";
import { type ReactNode, type RefObject, useState } from "react";
import { MAX_SCRIPT_BYTES, MAX_SCRIPT_LENGTH } from "@/contracts/console";
import { formatCount, plural } from "@/lib/format";
import {
  decodeLeniently,
  firstBadOffset,
  hasCommentBeforeLoneCr,
  lineAt,
} from "@/lib/text-decoding";
import { useDatabase } from "../shell/studio-context";
import { Button, IconButton } from "../ui/button";
import { Dialog } from "../ui/dialog";
import { ScrollArea } from "../ui/page";
import { SqlBlock } from "../ui/sql-block";
import { toast, toastError } from "../ui/toast";

export interface ScriptFile {
  title: string;
  sql: string;
}

const PREVIEW_LINES = 14;

/** Gives the script, or else why it cannot be used. */
async function readScript(file: File): Promise<ScriptFile | string> {
  const tooLong = `A script may have up to ${formatCount(MAX_SCRIPT_LENGTH)} characters. Load a larger dump with the database's own client, or its rows with Import.`;
  if (file.size > MAX_SCRIPT_BYTES) return tooLong;
  const bytes = new Uint8Array(await file.arrayBuffer());
  const sql = decodeLeniently(bytes);
  const bad = firstBadOffset(bytes, sql);
  if (bad !== undefined)
    return `Line ${lineAt(sql, bad)} is not valid UTF-8 or UTF-16 text. Save the file as UTF-8.`;
  if (hasCommentBeforeLoneCr(sql))
    return "Its lines end in CR alone, so a comment could hide the lines after it. Save it with LF or CRLF line endings.";
  if (sql.trim() === "") return "It is empty.";
  return sql.length > MAX_SCRIPT_LENGTH ? tooLong : { title: file.name, sql };
}

/** Asks for a file, shows how it begins, and opens it in a tab of its own. */
export function RunFile({
  chooser,
  onOpen,
}: {
  chooser: RefObject<HTMLInputElement | null>;
  onOpen(file: ScriptFile, runs: boolean): void;
}): ReactNode {
  const { name, capabilities } = useDatabase();
  const [script, setScript] = useState<ScriptFile>();
  async function choose(file: File): Promise<void> {
    const read = await readScript(file);
    if (typeof read === "string") toast("danger", `${file.name} cannot be run.`, read);
    else setScript(read);
  }
  function open(file: ScriptFile, runs: boolean): void {
    setScript(undefined);
    onOpen(file, runs);
  }
  const lines = script?.sql.trimEnd().split("\n") ?? [];
  const preview = lines.slice(0, PREVIEW_LINES).map((line) => line.slice(0, 200));
  return (
    <>
      <IconButton label="Run a file…" icon={FileUp} onClick={() => chooser.current?.click()} />
      <input
        ref={chooser}
        type="file"
        hidden
        accept={capabilities.language === "sql" ? ".sql,.txt,.dump" : ".js,.mongodb,.txt"}
        onChange={({ target }) => {
          const file = target.files?.[0];
          if (file) choose(file).catch(toastError);
          // So that the same file can be chosen again, once it is corrected.
          target.value = "";
        }}
      />
      {script && (
        <Dialog
          wide
          title={`Run ${script.title} on ${name}?`}
          description={`It has ${plural(lines.length, "line")}, and runs in a new tab with this tab's settings. If the file has its own COMMIT, that commits it.`}
          actions={
            <>
              <Button onClick={() => open(script, false)}>Only open it</Button>
              <Button type="submit" variant="primary">
                Run the file
              </Button>
            </>
          }
          onSubmit={() => open(script, true)}
          onClose={() => setScript(undefined)}
        >
          <ScrollArea label="How the file begins">
            <SqlBlock sql={preview.join("\n") + (lines.length > PREVIEW_LINES ? "\n…" : "")} />
          </ScrollArea>
        </Dialog>
      )}
    </>
  );
}
