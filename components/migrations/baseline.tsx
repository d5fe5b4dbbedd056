import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { baselineDatabaseAction } from "@/app/actions";
import type { Baseline } from "@/contracts/baseline";
import type { MigrationsOverview } from "@/contracts/migration-reports";
import { plural } from "@/lib/format";
import { databaseApi, queryString } from "@/lib/paths";
import { errorBodyOf, fetchJson } from "../client/api";
import { useChangesLedger, useDatabase } from "../shell/studio-context";
import { Button } from "../ui/button";
import { Checkbox, SelectField } from "../ui/fields";
import { ErrorNotice, Loading, Notice } from "../ui/states";
import { MigrationWriteDialog } from "./migration-write-dialog";
import { ChangeList } from "./schema/change-list";
import { nodeLabel } from "./states";
import { Warnings } from "./warnings";

const DRIFT_LABELS = { added: "Extra", removed: "Missing", changed: "Different" };

function Comparison({ baseline: { drift, warnings } }: { baseline: Baseline }): ReactNode {
  if (!drift) return <Warnings warnings={warnings} />;
  if (drift.length === 0)
    return <Notice tone="ok" title="The schema is the one that these migrations build." />;
  return (
    <>
      <Notice tone="warn" title="The schema differs from what these migrations build.">
        Another migration may fit better.
      </Notice>
      <ChangeList changes={drift} labels={DRIFT_LABELS} />
    </>
  );
}

function BaselineDialog({ nodes, onClose }: { nodes: string[]; onClose(): void }): ReactNode {
  const database = useDatabase().name;
  const [to, setTo] = useState(nodes.at(-1) ?? "head");
  const [acceptedFor, setAcceptedFor] = useState<string>();
  const { data: baseline, error } = useQuery({
    queryKey: ["migrations", "baseline", database, to],
    queryFn: ({ signal }) =>
      fetchJson<Baseline>(
        databaseApi(database, "migrations/baseline") + queryString({ to }),
        signal,
      ),
    gcTime: 0,
  });
  const isAccepted = acceptedFor === to;
  const needsConsent = Boolean(baseline?.mustAllow.length);
  return (
    <MigrationWriteDialog
      wide
      title={`Set a baseline for ${database}`}
      description="Migrations up to the one you choose are recorded as applied. None of them is run."
      verb={baseline ? `Record ${plural(baseline.recorded.length, "migration")}` : "Record"}
      ready={baseline !== undefined && (isAccepted || !needsConsent)}
      write={(confirm) =>
        baselineDatabaseAction({ database, to, allow: isAccepted ? ["drift"] : [], confirm })
      }
      onClose={onClose}
    >
      <SelectField
        label="The last migration that it has had"
        value={to}
        onChange={({ target }) => setTo(target.value)}
      >
        {nodes.toReversed().map((id) => (
          <option key={id} value={id}>
            {nodeLabel(id)}
          </option>
        ))}
      </SelectField>
      {error && <ErrorNotice error={errorBodyOf(error)} />}
      {!error && !baseline && <Loading>Comparing the schema…</Loading>}
      {baseline && <Comparison baseline={baseline} />}
      {needsConsent && (
        <Checkbox
          checked={isAccepted}
          onChange={({ target }) => setAcceptedFor(target.checked ? to : undefined)}
        >
          Record them anyway. No migration will add what is missing.
        </Checkbox>
      )}
    </MigrationWriteDialog>
  );
}

/** For a database that has tables, though its ledger records no migration. */
export function BaselinePrompt({ overview }: { overview: MigrationsOverview }): ReactNode {
  const { name, readOnly } = useDatabase();
  const changesLedger = useChangesLedger();
  const [isOpen, setIsOpen] = useState(false);
  return (
    <>
      <Notice tone="warn" title={`${name} has tables, but no migration is recorded as applied.`}>
        If some of these migrations have run here already, set a baseline, so that an apply does not
        run them again.
        {!readOnly && changesLedger && (
          <div className="mt-2 text-ink">
            <Button size="small" onClick={() => setIsOpen(true)}>
              Set a baseline…
            </Button>
          </div>
        )}
      </Notice>
      {isOpen && (
        <BaselineDialog
          nodes={overview.nodes.map(({ id }) => id)}
          onClose={() => setIsOpen(false)}
        />
      )}
    </>
  );
}
