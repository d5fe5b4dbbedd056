import { Activity, GitBranch, HeartPulse, type LucideIcon, Network, SquareTerminal, Table2 } from "lucide-react";

/** The screens that every database has, by their path under /db/{name}. */
export const SECTIONS: { path: string; label: string; icon: LucideIcon }[] = [
  { path: "tables", label: "Data", icon: Table2 },
  { path: "schema", label: "Schema", icon: Network },
  { path: "console", label: "Console", icon: SquareTerminal },
  { path: "monitoring", label: "Monitoring", icon: Activity },
  { path: "health", label: "Health", icon: HeartPulse },
  { path: "migrations", label: "Migrations", icon: GitBranch },
];
