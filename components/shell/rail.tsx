import {
  Check,
  ChevronsUpDown,
  Database,
  LayoutGrid,
  Lock,
  type LucideIcon,
  Plus,
  Search,
  ShieldAlert,
} from "lucide-react";
import { usePathname, useRouter } from "next/navigation";
import type { ReactNode } from "react";
import { databasePath } from "@/lib/paths";
import type { DatabaseInfo } from "@/server/types";
import { Kbd } from "../ui/badge";
import { Link } from "../ui/link";
import { Menu } from "../ui/menu";
import { Logo } from "./logo";
import { SECTIONS } from "./sections";
import { useStudio } from "./studio-context";

/** Below 1280 px the rail keeps only its icons, and leaves the room to the data. */
const LABEL = "truncate max-xl:sr-only";
const ROW =
  "flex h-8 shrink-0 items-center gap-2.5 rounded-md px-2.5 font-medium text-muted hover:bg-subtle hover:text-ink";

function RailLink({
  href,
  label,
  icon: Icon,
  current,
}: {
  href: string;
  label: string;
  icon: LucideIcon;
  current: boolean;
}): ReactNode {
  return (
    <Link
      href={href}
      title={label}
      aria-current={current ? "page" : undefined}
      className={`${ROW} aria-[current]:bg-accent-soft aria-[current]:text-accent`}
    >
      <Icon className="size-4" />
      <span className={LABEL}>{label}</span>
    </Link>
  );
}

function DatabaseSwitcher({ database }: { database: DatabaseInfo }): ReactNode {
  const { databases } = useStudio();
  const router = useRouter();
  // The same screen, and the same table, on the other database.
  const section = usePathname().split("/").slice(3).join("/") || "tables";
  const Icon = database.protected ? ShieldAlert : Database;
  const choices = databases.map((other) => ({
    label: other.name,
    icon: other.name === database.name ? Check : other.protected ? ShieldAlert : Database,
    hint: [other.protected && "protected", other.readOnly && "read-only"].filter(Boolean).join(", "),
    run: () => router.push(databasePath(other.name, section)),
  }));
  return (
    <Menu groups={[choices, [{ label: "Connect a database…", icon: Plus, run: () => router.push("/connect") }]]}>
      <button
        type="button"
        aria-label={`Database: ${database.name}`}
        title={database.name}
        className={`mb-2 flex h-9 shrink-0 items-center gap-2.5 rounded-lg border px-[9px] text-left font-medium ${database.protected ? "border-warn/40 bg-warn-soft text-warn" : "border-line-strong bg-surface hover:bg-subtle"}`}
      >
        <Icon className="size-4" />
        <span className={`flex-1 ${LABEL}`}>{database.name}</span>
        {database.readOnly && <Lock className="opacity-70 max-xl:hidden" />}
        <ChevronsUpDown className="opacity-60 max-xl:hidden" />
      </button>
    </Menu>
  );
}

export function Rail({ database, onSearch }: { database: DatabaseInfo; onSearch: () => void }): ReactNode {
  const pathname = usePathname();
  return (
    <nav aria-label="Main" className="flex w-[53px] shrink-0 flex-col gap-0.5 border-r px-2 pb-2 xl:w-50">
      <div className="flex h-12 shrink-0 items-center gap-2 px-[7px] font-semibold">
        <Logo className="size-5.5" />
        <span className={LABEL}>Sluice Studio</span>
      </div>
      <DatabaseSwitcher database={database} />
      <RailLink href="/" label="Overview" icon={LayoutGrid} current={pathname === "/"} />
      {SECTIONS.map(({ path, label, icon }) => {
        const href = databasePath(database.name, path);
        return <RailLink key={path} href={href} label={label} icon={icon} current={pathname.startsWith(href)} />;
      })}
      <button type="button" title="Search" onClick={onSearch} className={`${ROW} mt-auto`}>
        <Search className="size-4" />
        <span className={`flex-1 text-left ${LABEL}`}>Search</span>
        <span className="max-xl:hidden">
          <Kbd>Ctrl K</Kbd>
        </span>
      </button>
    </nav>
  );
}
