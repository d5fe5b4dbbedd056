import "@xyflow/react/dist/base.css";
import {
  Background,
  getViewportForBounds,
  ReactFlow,
  ReactFlowProvider,
  useReactFlow,
  useViewportStore,
} from "@xyflow/react";
import { type ReactNode, useEffect, useEffectEvent, useMemo, useState } from "react";
import type { MappedTable, SchemaMap } from "@/contracts/structure";
import { ZoomControls } from "../ui/zoom-controls";
import { draw } from "./drawing";
import { createLines } from "./lines";
import { neighboursOf } from "./names";
import { Chosen, EDGE_TYPES, NODE_TYPES, Paths } from "./shapes";

interface Props {
  map: SchemaMap;
  tables: MappedTable[];
  chosen: string | null;
  /** The table to bring into view. Passing a new object does so again. */
  found: { id: string } | undefined;
  onChoose(id: string | null): void;
}

const MIN_ZOOM = 0.03;
const READABLE_ZOOM = 0.8;
const CULL_ABOVE = 60;

function Canvas({
  map,
  chosen,
  found,
  onChoose,
  nodes,
  edges,
}: Props & ReturnType<typeof draw>): ReactNode {
  const flow = useReactFlow();
  const [lines] = useState(() => createLines(nodes, edges));
  const choice = useMemo(
    () => ({
      id: chosen,
      neighbours: chosen ? neighboursOf(map, chosen) : new Set<string>(),
      choose: onChoose,
    }),
    [map, chosen, onChoose],
  );
  const canvasWidth = useViewportStore(({ width }) => width);
  const canvasHeight = useViewportStore(({ height }) => height);
  // React Flow's fitView would wait to measure every table, including those that are off screen and
  // never drawn.
  const fit = (): void =>
    void flow.setViewport(
      getViewportForBounds(
        flow.getNodesBounds(nodes),
        canvasWidth,
        canvasHeight,
        MIN_ZOOM,
        1,
        0.08,
      ),
    );
  const centre = useEffectEvent((id: string, zoom?: number) => {
    const { position, width = 0, height = 0 } = flow.getNode(id) ?? {};
    const view = flow.getViewport();
    const isHidden = position && (position.x + width) * view.zoom + view.x > canvasWidth;
    if (position && (zoom || isHidden))
      void flow.setCenter(position.x + width / 2, position.y + height / 2, {
        zoom: zoom ?? view.zoom,
      });
  });
  useEffect(() => {
    // After the details have opened beside it, and the canvas has its new width.
    const timer = found && setTimeout(() => centre(found.id, READABLE_ZOOM), 50);
    return () => clearTimeout(timer);
  }, [found]);
  // Keep the chosen table visible when its details open beside the diagram.
  useEffect(() => void (chosen && canvasWidth > 0 && centre(chosen)), [chosen, canvasWidth]);
  return (
    <Chosen value={choice}>
      <Paths value={lines.paths}>
        <ReactFlow
          aria-label="Tables and foreign keys"
          defaultNodes={nodes}
          defaultEdges={edges}
          nodeTypes={NODE_TYPES}
          edgeTypes={EDGE_TYPES}
          nodesConnectable={false}
          nodesFocusable={false}
          edgesFocusable={false}
          elementsSelectable={false}
          deleteKeyCode={null}
          onlyRenderVisibleElements={nodes.length > CULL_ABOVE}
          onInit={fit}
          panOnScroll
          minZoom={MIN_ZOOM}
          maxZoom={1.5}
          proOptions={{ hideAttribution: true }}
          onNodeClick={(_, { id }) => onChoose(id)}
          onNodeDrag={(_, node) => lines.drag(node)}
          onNodeDragStop={(_, node) => flow.updateNode(node.id, { position: lines.drop(node) })}
          onPaneClick={() => onChoose(null)}
        >
          <Background color="var(--line-strong)" bgColor="var(--canvas)" gap={20} />
        </ReactFlow>
      </Paths>
      <ZoomControls centreLabel="Fit the diagram" onCentre={fit} />
    </Chosen>
  );
}

export default function Diagram(props: Props): ReactNode {
  const drawing = useMemo(() => draw(props.map, props.tables), [props.map, props.tables]);
  // React Flow keeps its own copy of the nodes, so that they can be dragged. A new key resets it.
  const key = useMemo(
    () =>
      JSON.stringify([
        drawing.nodes.map(({ id, data }) => [id, data.columns]),
        drawing.edges.map(({ id, target, data }) => [id, target, data]),
      ]),
    [drawing],
  );
  return (
    <ReactFlowProvider key={key}>
      <Canvas {...props} {...drawing} />
    </ReactFlowProvider>
  );
}
