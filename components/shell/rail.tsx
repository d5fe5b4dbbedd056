import { LayoutGrid, LogOut, type LucideIcon, Search, UserRound } from "lucide-react";
import { usePathname, useRouter } from "next/navigation";
import { type ReactNode, useRef } from "react";
import type { DatabaseInfo, StudioInfo } from "@/contracts/studio";
import { Kbd } from "../ui/badge";
import { Link } from "../ui/link";
import { Menu } from "../ui/menu";
import { DatabaseSwitcher } from "./database-switcher";
import { Logo } from "./logo";
import { adminSections, databaseSections, type Section } from "./sections";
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

function Account({ user: { name, role } }: { user: NonNullable<StudioInfo["user"]> }): ReactNode {
  const form = useRef<HTMLFormElement>(null);
  const router = useRouter();
  return (
    <form ref={form} method="post" action="/logout" className="mt-1.5 border-t pt-2">
      <Menu
        groups={[
          [{ label: "Your account", icon: UserRound, run: () => router.push("/account") }],
          [{ label: "Sign out", icon: LogOut, run: () => form.current?.submit() }],
        ]}
      >
        <button
          type="button"
          aria-label={`Signed in as ${name}`}
          title={name}
          className="flex h-10 w-full items-center gap-2 rounded-md px-1.5 text-left hover:bg-subtle"
        >
          <span
            aria-hidden
            className="grid size-6 shrink-0 place-items-center rounded-full bg-accent-soft font-semibold text-accent text-xs uppercase"
          >
            {name[0]}
          </span>
          <span className="min-w-0 text-xs max-xl:hidden">
            <span className="block truncate font-medium">{name}</span>
            <span className="text-muted">{role}</span>
          </span>
        </button>
      </Menu>
    </form>
  );
}

export function Rail({
  database,
  onSearch,
}: {
  database: DatabaseInfo;
  onSearch: () => void;
}): ReactNode {
  const pathname = usePathname();
  const studio = useStudio();
  const link = (section: Section): ReactNode => (
    <RailLink
      key={section.href}
      {...section}
      current={pathname.replace("/data-requests/", "/requests/").startsWith(section.href)}
    />
  );
  return (
    <nav
      aria-label="Main"
      className="flex w-[53px] shrink-0 flex-col gap-0.5 border-r px-2 pb-2 xl:w-50"
    >
      <div className="flex h-12 shrink-0 items-center gap-2 px-[7px] font-semibold">
        <Logo className="size-5.5" />
        <span className={LABEL}>Sluice Studio</span>
      </div>
      <DatabaseSwitcher database={database} />
      <RailLink href="/" label="Overview" icon={LayoutGrid} current={pathname === "/"} />
      {databaseSections(database).map(link)}
      <div className="flex-1" />
      {adminSections(studio).map(link)}
      <button type="button" title="Search" onClick={onSearch} className={ROW}>
        <Search className="size-4" />
        <span className={`flex-1 text-left ${LABEL}`}>Search</span>
        <span className="max-xl:hidden">
          <Kbd>Ctrl K</Kbd>
        </span>
      </button>
      {studio.user && <Account user={studio.user} />}
    </nav>
  );
}
