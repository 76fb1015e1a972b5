// The tab of the masks: the overlay, its parameters, and the timeline.

import { byId, clock, fill, item, rectangle } from "./dom.js";
import { latestOnly, pictureIn, send, state } from "./server.js";
import { select, selection, setSize } from "./stage.js";

const [slider, sensitivity, minArea, gap, timeline] = ["slider", "sensitivity", "min-area", "gap", "timeline"].map(byId);
const showOverlay = pictureIn(byId("overlay"));
let known = null; // the server's parameters, when the controls were last set to them

let lastChange = Promise.resolve();

// Sends the values that `changed` makes of the server's. Changes go one at a time, so that a quick
// second one does not undo the first. A refused value stays in its field, and holds up no other.
function change(changed, field) {
  lastChange = lastChange.then(async () => {
    const { sensitivity, min_area, regions, gap } = state.masks;
    const parameters = { sensitivity, min_area, regions, gap };
    const isAccepted = await send("POST", "parameters", { ...parameters, ...changed(parameters) });
    field?.setAttribute("aria-invalid", !isAccepted);
    return isAccepted;
  });
  return lastChange;
}

const sendSensitivity = latestOnly(() => change(() => ({ sensitivity: sensitivity.valueAsNumber })));
const sendMinArea = latestOnly(() => change(() => ({ min_area: minArea.value ? minArea.valueAsNumber : null }), minArea));
const scan = latestOnly(() => change(() => ({})));

// Has the server make whatever is missing, once any edit of the scene is done.
export function enter({ masks, work }) {
  if (!masks.whole && !work.masks.task && !work.scene.task) scan();
}

// The controls follow the server, which another tab may have changed, unless they are being set.
function followParameters(masks) {
  const values = new Map([[sensitivity, masks.sensitivity], [minArea, masks.min_area], [gap, masks.gap]]);
  if (sendSensitivity.isRunning || sendMinArea.isRunning) return;
  for (const [field, value] of values) if (value !== known?.get(field)) field.value = value ?? "";
  known = values;
}

export function draw({ scene, masks, work, rate }, frame) {
  setSize(masks.size ?? scene.size, scene.pixel_aspect);
  followParameters(masks);
  if (masks.ready) showOverlay(`overlays/${frame}?${new URLSearchParams({ key: masks.key })}`);
  const { fault } = byId("overlay").dataset;
  Object.assign(byId("overlay-label"), { hidden: !fault, textContent: fault ?? "" });
  byId("marks").replaceChildren(...masks.regions.map((box) => rectangle(box.split(","), "region")));
  byId("sensitivity-value").value = sensitivity.valueAsNumber.toFixed(2);
  byId("add-region").disabled = !selection.box;
  byId("scan").hidden = masks.whole || Boolean(work.masks.task);
  byId("events").dataset.empty = masks.whole ? "None." : "None so far.";
  fill(byId("regions"), masks.regions, (box) =>
    item(box, "Delete", () => change(({ regions }) => ({ regions: regions.filter((other) => other !== box) }))),
  );
  fill(byId("events"), masks.events, (event) => {
    const text = rate ? `${clock(event.start)} to ${clock(event.end)}` : `Frames ${event.start_frame} to ${event.end_frame - 1}`;
    return item(text, "Show", () => goTo(event.peak_frame));
  });
  drawTimeline(masks, scene.frames, frame);
  return { ...masks, image: byId("overlay"), notes: [] };
}

function drawTimeline({ timeline: peaks, step, events }, [first, last], frame) {
  const most = Math.max(...peaks) || 1;
  const outline = peaks.flatMap((peak, bin) => [bin, bin + 1].map((x) => [x * step, 100 - 95 * Math.sqrt(peak / most)]));
  timeline.setAttribute("viewBox", `0 0 ${last - first + 1} 100`);
  byId("timeline-shape").setAttribute("points", [[0, 100], ...outline, [peaks.length * step, 100]].join(" "));
  byId("timeline-cursor").setAttribute("transform", `translate(${frame - first + 0.5})`);
  fill(byId("timeline-events"), events, (event) =>
    rectangle([event.start_frame - first, 0, event.end_frame - event.start_frame, 100]),
  );
}

export function goTo(frame) {
  slider.value = frame;
  slider.dispatchEvent(new Event("input"));
}

export async function addRegion() {
  const box = selection.box?.join();
  if (box && (await change(({ regions }) => ({ regions: [...new Set([...regions, box])] })))) select(null);
}

function jump(find) {
  const peak = find(state.masks.events.map((event) => event.peak_frame), slider.valueAsNumber);
  if (peak !== undefined) goTo(peak);
}

sensitivity.oninput = sendSensitivity;
minArea.oninput = sendMinArea;
gap.onchange = () => change(() => ({ gap: gap.value }), gap);
byId("scan").onclick = scan;
byId("add-region").onclick = addRegion;
byId("previous-event").onclick = () => jump((peaks, now) => peaks.findLast((peak) => peak < now));
byId("next-event").onclick = () => jump((peaks, now) => peaks.find((peak) => peak > now));
timeline.onclick = (event) => {
  const { left, width } = timeline.getBoundingClientRect();
  const [first, last] = state.scene.frames;
  goTo(first + Math.floor(((event.clientX - left) / width) * (last - first + 1)));
};
