import { FileUp } from "lucide-react";
import { type ReactNode, useState } from "react";

export function FileDrop({ onFile }: { onFile(file: File): void }): ReactNode {
  const [over, setOver] = useState(false);
  return (
    <label
      className={`relative flex flex-col items-center gap-1 rounded-xl border border-dashed px-6 py-12 text-center has-focus-visible:outline-2 has-focus-visible:outline-accent-solid ${over ? "border-accent-solid bg-accent-soft" : "border-line-strong hover:bg-canvas"}`}
    >
      <FileUp className="mb-1 size-6! text-faint" />
      <span className="font-medium">Choose a file, or drop it here</span>
      <span className="text-muted text-xs">CSV, TSV, JSON, NDJSON, xlsx or SQL, up to 1 GB</span>
      <input
        type="file"
        accept=".csv,.tsv,.txt,.json,.ndjson,.jsonl,.xlsx,.xlsm,.sql"
        className="absolute inset-0 cursor-pointer opacity-0"
        onDragEnter={() => setOver(true)}
        onDragLeave={() => setOver(false)}
        onDrop={() => setOver(false)}
        onChange={({ target }) => target.files?.[0] && onFile(target.files[0])}
      />
    </label>
  );
}
