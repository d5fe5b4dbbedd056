import "@xyflow/react/dist/base.css";
import { Background, ReactFlow, ReactFlowProvider, useReactFlow } from "@xyflow/react";
import { Database, FoldVertical, Tag } from "lucide-react";
import { type ReactNode, useEffect, useEffectEvent, useMemo, useRef, useState } from "react";
import { IconButton } from "../../ui/button";
import { ZoomControls } from "../../ui/zoom-controls";
import { type DrawingInput, draw } from "./drawing";
import { GraphNodeView, NODE_HEIGHT, NODE_WIDTH } from "./graph-node";
import { GraphSearch } from "./graph-search";
import type { Box } from "./layout";

type Props = Omit<DrawingInput, "unfolded" | "onActivate"> & { onSelect(id: string | null): void };

const NODE_TYPES = { box: GraphNodeView };
/**
 * Below this the text is no longer readable, so a larger graph opens on the database's position
 * instead of whole.
 */
const MIN_FITTED_ZOOM = 0.7;
const MARGIN = 72;
/** How many nodes one click unfolds, so that a run of 2,000 opens in readable pieces. */
const UNFOLD_STEP = 25;
const CULL_ABOVE = 100;

function Canvas({ overview, environment, route, selected, onSelect }: Props): ReactNode {
  const flow = useReactFlow();
  const frame = useRef<HTMLDivElement>(null);
  const [unfolded, setUnfolded] = useState<ReadonlySet<string>>(new Set());
  const [wanted, setWanted] = useState<{ id: string | undefined }>();
  const { nodes, edges } = useMemo(() => {
    function onActivate({ id, members }: Box): void {
      if (members.length === 1) onSelect(id === selected ? null : id);
      else
        setUnfolded(
          new Set([...unfolded, ...members.slice(-UNFOLD_STEP).map((member) => member.id)]),
        );
    }
    return draw({ overview, environment, route, selected, unfolded, onActivate });
  }, [overview, environment, route, selected, unfolded, onSelect]);

  const show = useEffectEvent((id: string | undefined) => {
    const { clientWidth = 1, clientHeight = 1 } = frame.current ?? {};
    const width = nodes.reduce((most, { position }) => Math.max(most, position.x), 0) + NODE_WIDTH;
    const height =
      nodes.reduce((most, { position }) => Math.max(most, position.y), 0) + NODE_HEIGHT;
    const fitted = Math.min(1, (clientWidth - MARGIN) / width, (clientHeight - MARGIN) / height);
    const focus =
      nodes.find((node) => node.id === (id ?? selected ?? environment.standing?.position.at(-1))) ??
      nodes[0];
    const zoom =
      fitted >= MIN_FITTED_ZOOM
        ? fitted
        : Math.max(MIN_FITTED_ZOOM, Math.min(1, (clientWidth - MARGIN) / width));
    const x = width * zoom < clientWidth ? width / 2 : (focus?.position.x ?? 0) + NODE_WIDTH / 2;
    const reach = (clientHeight - MARGIN) / 2 / zoom;
    const y =
      fitted >= MIN_FITTED_ZOOM
        ? height / 2
        : Math.max(reach, Math.min(height - reach, focus?.position.y ?? 0));
    void flow.setViewport({ x: clientWidth / 2 - x * zoom, y: clientHeight / 2 - y * zoom, zoom });
  });
  useEffect(() => wanted && show(wanted.id), [wanted]);

  return (
    <div ref={frame} className="relative min-h-0 min-w-0 flex-1">
      <ReactFlow
        aria-label="Migration graph"
        nodes={nodes}
        edges={edges}
        nodeTypes={NODE_TYPES}
        nodesDraggable={false}
        nodesConnectable={false}
        nodesFocusable={false}
        edgesFocusable={false}
        elementsSelectable={false}
        onlyRenderVisibleElements={nodes.length > CULL_ABOVE}
        panOnScroll
        zoomOnDoubleClick={false}
        minZoom={0.2}
        maxZoom={1.5}
        proOptions={{ hideAttribution: true }}
        style={{ background: "var(--canvas)" }}
        onInit={() => setWanted({ id: undefined })}
        onPaneClick={() => onSelect(null)}
      >
        <Background color="var(--line-strong)" bgColor="var(--canvas)" gap={20} />
      </ReactFlow>
      <div className="absolute top-3 right-3">
        <GraphSearch
          overview={overview}
          onFind={(id) => {
            onSelect(id);
            setUnfolded(new Set([...unfolded, id]));
            setWanted({ id });
          }}
        />
      </div>
      <ZoomControls centreLabel="Centre the graph" onCentre={() => setWanted({ id: undefined })}>
        {unfolded.size > 0 && (
          <IconButton
            label="Fold straight runs"
            icon={FoldVertical}
            onClick={() => {
              setUnfolded(new Set());
              setWanted({ id: undefined });
            }}
          />
        )}
      </ZoomControls>
      <p className="absolute bottom-2 left-3 flex items-center gap-1 rounded bg-canvas px-1 text-2xs text-faint">
        <Database className="size-3" /> where a database stands <Tag className="ml-2 size-3" /> ref
      </p>
    </div>
  );
}

export default function MigrationGraph(props: Props): ReactNode {
  return (
    <ReactFlowProvider>
      <Canvas {...props} />
    </ReactFlowProvider>
  );
}
