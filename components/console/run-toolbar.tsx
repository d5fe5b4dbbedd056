import { ChevronDown, IndentIncrease, ListTree, Play, Save, Square } from "lucide-react";
import type { ReactNode } from "react";
import type { Isolation } from "@/contracts/console";
import { useDatabase } from "../shell/studio-context";
import { Button, IconButton } from "../ui/button";
import { Select } from "../ui/fields";
import { Menu, type MenuItem } from "../ui/menu";
import type { Run } from "./runs";

interface Props {
  run: Run;
  hasText: boolean;
  hasSelection: boolean;
  isolation: Isolation;
  explains: MenuItem[];
  onRun(scope: "cursor" | "all"): void;
  onIsolation(isolation: Isolation): void;
  onSave: (() => void) | undefined;
  onFormat: (() => void) | undefined;
  fileButton: ReactNode;
  /** Further controls of the tab. */
  children?: ReactNode;
}

const ISOLATIONS: Record<Isolation, string> = {
  "read committed": "Read committed",
  "repeatable read": "Repeatable read",
  serializable: "Serializable",
};

export function RunToolbar({
  run: { running, transaction },
  hasText,
  hasSelection,
  isolation,
  explains,
  onRun,
  onIsolation,
  onSave,
  onFormat,
  fileButton,
  children,
}: Props): ReactNode {
  const { readOnly, capabilities } = useDatabase();
  const disabled = !hasText || running !== undefined;
  return (
    <div className="flex min-h-11 shrink-0 flex-wrap items-center gap-1.5 border-b bg-surface px-3 py-1.5">
      {running?.cancel ? (
        <Button icon={Square} className="w-32" onClick={running.cancel}>
          Cancel
        </Button>
      ) : (
        <Button
          variant="primary"
          icon={Play}
          className="w-32"
          title="Ctrl Enter"
          disabled={disabled}
          onClick={() => onRun("cursor")}
        >
          {hasSelection ? "Run selection" : "Run statement"}
        </Button>
      )}
      <Button title="Ctrl Shift Enter" disabled={disabled} onClick={() => onRun("all")}>
        Run all
      </Button>
      <Menu groups={[explains]}>
        <Button variant="ghost" icon={ListTree} disabled={disabled}>
          Explain <ChevronDown />
        </Button>
      </Menu>
      {onFormat && (
        <IconButton label="Format" icon={IndentIncrease} disabled={!hasText} onClick={onFormat} />
      )}
      {fileButton}
      <span className="flex-1" />
      {children}
      {!readOnly && capabilities.isolationLevels.length > 1 && (
        <Select
          aria-label="Isolation level of writes"
          title="Isolation level of writes"
          value={transaction?.isolation ?? isolation}
          disabled={transaction !== undefined}
          onChange={(event) => onIsolation(event.target.value as Isolation)}
        >
          {capabilities.isolationLevels.map((value) => (
            <option key={value} value={value}>
              {ISOLATIONS[value]}
            </option>
          ))}
        </Select>
      )}
      {onSave && (
        <Button variant="ghost" icon={Save} title="Ctrl S" disabled={!hasText} onClick={onSave}>
          Save
        </Button>
      )}
    </div>
  );
}
