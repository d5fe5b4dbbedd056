import { type ReactNode, useState } from "react";
import {
  Bar,
  CartesianGrid,
  ComposedChart,
  Line,
  ResponsiveContainer,
  Tooltip,
  XAxis,
  YAxis,
} from "recharts";
import { formatCompact, formatCount } from "@/lib/format";
import { type Field, type GridRow, isNumeric } from "../../grid/model";
import { Checkbox, Select } from "../../ui/fields";
import { FLOATING } from "../../ui/popover";

const COLORS = ["--chart-busy", "--chart-waiting", "--ok", "--danger", "--muted"].map(
  (name) => `var(${name})`,
);
const MAX_POINTS = 1000;
const MAX_BARS = 60;
const TICK = { fill: "var(--faint)", fontSize: 11 };
const AXIS = { tick: TICK, tickLine: false, axisLine: false };

/** Drawing needs a float. The tooltip shows the exact text. */
function heightOf({ cells }: GridRow, { index }: Field): number | null {
  const number = Number(cells[index] ?? Number.NaN);
  return Number.isFinite(number) ? number : null;
}

export default function ResultChart({
  fields,
  rows,
}: {
  fields: Field[];
  rows: GridRow[];
}): ReactNode {
  const [across, setAcross] = useState(
    () => fields.find((field) => !isNumeric(field)) ?? (fields.length > 1 ? fields[0] : undefined),
  );
  const offered = fields
    .filter((field) => isNumeric(field) && field !== across)
    .slice(0, COLORS.length);
  const [hidden, setHidden] = useState(() => offered.slice(1));
  const isOverTime = across?.kind === "date" || across?.kind === "timestamp";
  const [shape, setShape] = useState(isOverTime || rows.length > MAX_BARS ? "line" : "bars");
  const series = offered
    .map((field, index) => ({ field, color: COLORS[index] }))
    .filter(({ field }) => !hidden.includes(field));
  const points = rows.slice(0, MAX_POINTS).map((row, index) => ({ row, index }));
  const labelAt = (index: number): string =>
    across ? (rows[index]?.cells[across.index] ?? "NULL") : String(index + 1);

  const reading = (index: number): ReactNode => (
    <div className={`${FLOATING} max-w-sm px-2.5 py-1.5 text-xs`}>
      <p className="truncate font-medium">{labelAt(index)}</p>
      {series.map(({ field }) => (
        <p key={field.name} className="flex justify-between gap-4 text-muted">
          {field.name}{" "}
          <span className="font-mono text-ink">{rows[index]?.cells[field.index] ?? "NULL"}</span>
        </p>
      ))}
    </div>
  );

  return (
    <figure
      aria-label="Chart of the result"
      className="flex min-h-0 flex-1 flex-col gap-2 bg-surface p-3"
    >
      <figcaption className="flex flex-wrap items-center gap-x-3 gap-y-1 text-xs">
        <Select aria-label="Shape" value={shape} onChange={(event) => setShape(event.target.value)}>
          <option value="bars">Bars</option>
          <option value="line">Line</option>
        </Select>
        <Select
          aria-label="Horizontal axis"
          value={across?.index ?? -1}
          onChange={(event) => setAcross(fields[Number(event.target.value)])}
        >
          <option value={-1}>By row number</option>
          {fields.map(({ name, index }) => (
            <option key={name} value={index}>
              By {name}
            </option>
          ))}
        </Select>
        {offered.map((field, index) => (
          <Checkbox
            key={field.name}
            className="leading-5"
            style={{ accentColor: COLORS[index] }}
            checked={!hidden.includes(field)}
            onChange={({ target }) =>
              setHidden(
                target.checked ? hidden.filter((other) => other !== field) : [...hidden, field],
              )
            }
          >
            {field.name}
          </Checkbox>
        ))}
        {rows.length > MAX_POINTS && (
          <span className="ml-auto text-faint">The first {formatCount(MAX_POINTS)} rows</span>
        )}
      </figcaption>
      <div className="min-h-0 flex-1">
        <ResponsiveContainer>
          <ComposedChart data={points} accessibilityLayer={false} margin={{ top: 8, right: 24 }}>
            <CartesianGrid vertical={false} stroke="var(--line)" />
            <XAxis
              dataKey="index"
              tickFormatter={(index: number) => labelAt(index).slice(0, 19)}
              minTickGap={16}
              {...AXIS}
            />
            <YAxis
              width={52}
              tickFormatter={(value: number) =>
                Math.abs(value) < 1000 ? String(Number(value.toPrecision(4))) : formatCompact(value)
              }
              {...AXIS}
            />
            <Tooltip
              isAnimationActive={false}
              cursor={{ stroke: "var(--faint)" }}
              content={({ active, label }) => active && reading(Number(label))}
            />
            {series.map(({ field, color }) => {
              const shared = {
                name: field.name,
                dataKey: ({ row }: { row: GridRow }) => heightOf(row, field),
                isAnimationActive: false,
              };
              return shape === "bars" ? (
                <Bar
                  key={field.name}
                  {...shared}
                  fill={color}
                  maxBarSize={56}
                  minPointSize={(value) => (value ? 1 : 0)}
                  radius={[3, 3, 0, 0]}
                />
              ) : (
                <Line
                  key={field.name}
                  {...shared}
                  stroke={color}
                  strokeWidth={1.5}
                  dot={points.length < 3}
                />
              );
            })}
          </ComposedChart>
        </ResponsiveContainer>
      </div>
    </figure>
  );
}
