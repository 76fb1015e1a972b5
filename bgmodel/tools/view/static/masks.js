// The tab of the masks: the overlay, its dials, and the timeline.

import { byId, clock, fill, item, rectangle } from "./dom.js";
import { latestOnly, pictureIn, send, state } from "./server.js";
import { select, selection, setSize } from "./stage.js";

const [slider, sensitivity, minArea, timeline] = ["slider", "sensitivity", "min-area", "timeline"].map(byId);
const showOverlay = pictureIn(byId("overlay"));
let regions = null; // the server's, until the user changes them

const sendDials = latestOnly(() =>
  send("POST", "dials", {
    sensitivity: sensitivity.valueAsNumber,
    min_area: minArea.valueAsNumber || null,
    regions,
  }),
);

// Takes the dials that the server has kept, and has it make whatever is missing.
export function enter({ masks, work }) {
  sensitivity.value = masks.sensitivity;
  minArea.value = masks.min_area ?? "";
  regions = masks.regions;
  if (!masks.whole && !work.masks.task) sendDials();
}

export function draw({ scene, masks, work, rate }, frame) {
  setSize(masks.size ?? scene.size, scene.pixel_aspect);
  const dials = new URLSearchParams({ dials: [scene.version, masks.sensitivity, masks.min_area, ...masks.regions] });
  if (masks.ready) showOverlay(`overlays/${frame}?${dials}`);
  byId("marks").replaceChildren(...masks.regions.map((box) => rectangle(box.split(","), "region")));
  byId("sensitivity-value").value = sensitivity.valueAsNumber.toFixed(2);
  byId("add-region").disabled = !selection.box;
  byId("scan").hidden = masks.whole || Boolean(work.masks.task);
  byId("events").dataset.empty = masks.whole ? "None." : "None so far.";
  fill(byId("regions"), masks.regions, (box) =>
    item(box, "Delete", () => setRegions(regions.filter((other) => other !== box))),
  );
  fill(byId("events"), masks.events, (event) => {
    const text = rate ? `${clock(event.start)} to ${clock(event.end)}` : `Frames ${event.start_frame} to ${event.end_frame - 1}`;
    return item(text, "Show", () => goTo(event.peak_frame));
  });
  drawTimeline(masks, scene.frames, frame);
  return { ...masks, notes: [] };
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

function setRegions(boxes) {
  regions = boxes;
  sendDials();
}

export function addRegion() {
  if (!selection.box) return;
  setRegions([...regions, selection.box.join()]);
  select(null);
}

function jump(find) {
  const peak = find(state.masks.events.map((event) => event.peak_frame), slider.valueAsNumber);
  if (peak !== undefined) goTo(peak);
}

sensitivity.oninput = minArea.oninput = byId("scan").onclick = sendDials;
byId("add-region").onclick = addRegion;
byId("previous-event").onclick = () => jump((peaks, now) => peaks.findLast((peak) => peak < now));
byId("next-event").onclick = () => jump((peaks, now) => peaks.find((peak) => peak > now));
timeline.onclick = (event) => {
  const { left, width } = timeline.getBoundingClientRect();
  const [first, last] = state.scene.frames;
  goTo(first + Math.floor(((event.clientX - left) / width) * (last - first + 1)));
};
