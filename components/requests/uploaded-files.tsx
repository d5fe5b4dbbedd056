import { FileCode, GitBranch, GitCommitHorizontal } from "lucide-react";
import type { ReactNode } from "react";
import type { RequestView } from "@/contracts/approvals";
import type { UploadedFile } from "@/contracts/uploads";
import { plural } from "@/lib/format";
import { Panel } from "../ui/page";
import { CODE_BLOCK } from "../ui/sql-block";

/** More than this, and each starts closed. */
const OPEN_FILES = 4;

/** Characters that are not drawn, or that reorder their neighbours, could hide what a line does. */
function withHiddenShown(text: string): string {
  return text
    .replace(/^\uFEFF/, "")
    .replaceAll("\r\n", "\n")
    .replace(/[^\P{Cc}\n\t]|\p{Cf}/gu, (character) => {
      const code = character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0");
      return `⟨U+${code}⟩`;
    });
}

function FileText({ file, isOpen }: { file: UploadedFile; isOpen: boolean }): ReactNode {
  return (
    <details open={isOpen} className="border-b px-4 py-2 last:border-b-0">
      <summary className="wrap-anywhere cursor-pointer font-mono text-xs">
        <FileCode aria-hidden className="mr-1.5 inline size-3.5 text-faint" />
        {file.path}
      </summary>
      <pre className={`${CODE_BLOCK} wrap-anywhere mt-2 whitespace-pre-wrap text-ink`}>
        {withHiddenShown(file.text)}
      </pre>
    </details>
  );
}

export function UploadedFiles({ request }: { request: RequestView }): ReactNode {
  const { upload, branch, commit } = request;
  if (!upload) return null;
  const { tool, files } = upload;
  const origin = (
    <span className="flex min-w-0 flex-wrap items-center gap-x-3 font-mono text-muted text-xs">
      {branch && (
        <span title="Branch" className="wrap-anywhere">
          <GitBranch aria-hidden className="mr-1 inline size-3.5" />
          {branch}
        </span>
      )}
      {commit && (
        <span title={`Commit ${commit}`}>
          <GitCommitHorizontal aria-hidden className="mr-1 inline size-3.5" />
          {commit.slice(0, 12)}
        </span>
      )}
    </span>
  );
  return (
    <Panel
      title="Uploaded files"
      detail={`${plural(files.length, "file")} (${tool}). An apply runs these, whatever the server's folder holds.`}
      action={origin}
    >
      {files.map((file) => (
        <FileText key={file.path} file={file} isOpen={files.length <= OPEN_FILES} />
      ))}
    </Panel>
  );
}
