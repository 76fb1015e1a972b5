// The picture on the page: its size, the wipe, and the box or the strokes that the user draws.

import { byId, press, rectangle, shape } from "./dom.js";

const [stage, canvas, drawing, wipe] = ["stage", "canvas", "drawing", "wipe"].map(byId);
const fields = [...byId("box-fields").querySelectorAll("input")];
const MARGIN = 16; // pixels of the page around a picture that is made to fit
let size = [1, 1];
let pixelAspect = 1;
let isFullSize = false;

// It sends "change" whenever the selection does, "drawn" when the pointer lets go of it, and
// "entered" when Enter is pressed in one of its fields.
export const selection = Object.assign(new EventTarget(), { box: null, strokes: [], tool: "box" });

export function select(box, strokes = []) {
  Object.assign(selection, { box, strokes });
  fields.forEach((field, number) => (field.value = box?.[number] ?? ""));
  showSelection();
}

// Takes back the last stroke of the brush, and tells whether there was one.
export function undoStroke() {
  const { strokes } = selection;
  if (strokes.length) select(null, strokes.slice(0, -1));
  return strokes.length > 0;
}

function showSelection() {
  const lines = selection.strokes.map(({ width, points }) =>
    shape("polyline", { points: [points[0], ...points].join(" "), "stroke-width": width }),
  );
  byId("selection").replaceChildren(...(selection.box ? [rectangle(selection.box)] : lines));
  selection.dispatchEvent(new Event("change"));
}

export function setSize(newSize, aspect) {
  [size, pixelAspect] = [newSize, aspect];
  drawing.setAttribute("viewBox", `0 0 ${size.join(" ")}`);
  layOut();
}

function layOut() {
  const [width, height] = [size[0] * pixelAspect, size[1]];
  const fitting = Math.min((stage.offsetWidth - MARGIN) / width, (stage.offsetHeight - MARGIN) / height);
  const scale = isFullSize ? 1 : fitting;
  canvas.style.width = `${width * scale}px`;
  canvas.style.height = `${height * scale}px`;
}

export function setWipe(percent) {
  wipe.value = percent;
  canvas.style.setProperty("--wipe", `${wipe.value}%`);
  byId("frame-label").hidden = wipe.valueAsNumber === 0;
  byId("result-label").hidden = wipe.valueAsNumber === 100;
}

export const toggleWipe = () => setWipe(wipe.valueAsNumber < 50 ? 100 : 0);

export function showSomeFrame() {
  if (wipe.valueAsNumber === 0) setWipe(50);
}

function pointOf(event) {
  const { left, top, width, height } = canvas.getBoundingClientRect();
  const shares = [(event.clientX - left) / width, (event.clientY - top) / height];
  return shares.map((share, axis) => Math.round(Math.min(Math.max(share, 0), 1) * size[axis]));
}

// `begin` is given the first point of a drag, and returns the function for all its points.
function onDrag(target, begin, end) {
  target.onpointerdown = (down) => {
    const isOnScrollBar = down.target === stage && (down.offsetX >= stage.clientWidth || down.offsetY >= stage.clientHeight);
    if (down.button !== 0 || canvas.hidden || isOnScrollBar) return;
    down.stopPropagation();
    target.setPointerCapture(down.pointerId);
    const move = begin(pointOf(down));
    move(pointOf(down));
    target.onpointermove = (event) => move(pointOf(event));
    target.onlostpointercapture = () => {
      target.onpointermove = null;
      end?.();
    };
  };
}

function beginBox([left, top]) {
  return ([x, y]) => {
    const box = [Math.min(left, x), Math.min(top, y), Math.abs(x - left), Math.abs(y - top)];
    select(box[2] && box[3] ? box : null);
  };
}

function beginStroke() {
  const width = Math.ceil((byId("brush-width").valueAsNumber * size[1]) / canvas.offsetHeight);
  const stroke = { width: Math.min(width, ...size), points: [] };
  const strokes = [...selection.strokes, stroke];
  return (point) => {
    stroke.points.push(point);
    select(null, strokes);
  };
}

export function setTool(tool) {
  selection.tool = tool;
  press(byId("tool-box"), tool === "box");
  press(byId("tool-brush"), tool === "brush");
  byId("brush-width").hidden = tool !== "brush";
  select(null);
}

onDrag(
  stage,
  (point) => (selection.tool === "box" ? beginBox(point) : beginStroke()),
  () => selection.dispatchEvent(new Event("drawn")),
);
onDrag(byId("divider"), () => ([x]) => setWipe((100 * x) / size[0]));
wipe.oninput = () => setWipe(wipe.value);
byId("tool-box").onclick = () => setTool("box");
byId("tool-brush").onclick = () => setTool("brush");

byId("box-fields").oninput = () => {
  const box = fields.map((field) => field.valueAsNumber);
  Object.assign(selection, { box: box.every(Number.isInteger) ? box : null, strokes: [] });
  showSelection();
};

byId("box-fields").onkeydown = ({ key }) => key === "Enter" && selection.dispatchEvent(new Event("entered"));

// Full size begins at the selection, or else in the middle.
byId("zoom").onclick = () => {
  press(byId("zoom"), (isFullSize = !isFullSize));
  layOut();
  const [left, top, width, height] = selection.box ?? [0, 0, ...size];
  stage.scrollTo((left + width / 2) * pixelAspect - stage.clientWidth / 2, top + (height - stage.clientHeight) / 2);
};

new ResizeObserver(layOut).observe(stage, { box: "border-box" });
setWipe(0);
