// Dragging, pinching, zooming and pointing. A plain wheel is left to scroll the page.

const ZOOM_STEP = 1.6;
const KEY_STEP = 60;
let placing = false;

function move(change) {
  change();
  if (placing) return;
  placing = true;
  requestAnimationFrame(() => {
    placing = false;
    drawing.place();
  });
}

function pixelOf(event) {
  const box = svg.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

const zoomAt = (factor, [x, y]) => move(() => camera.magnify(factor, x - camera.width / 2, y - camera.height / 2));

function listenToPointers({ onPick, describe }) {
  const pressed = new Map();
  let travelled = 0;
  svg.onpointerdown = (event) => {
    if (event.button) return;
    svg.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, pixelOf(event));
    travelled = 0;
  };
  svg.onpointermove = (event) => {
    const [now, before] = [pixelOf(event), pressed.get(event.pointerId)];
    if (!before) return showTip(drawing.at(...now), now, describe);
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    const span = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    pressed.set(event.pointerId, now);
    travelled += span(now, before);
    if (other) zoomAt(span(now, other) / (span(before, other) || 1), other);
    else move(() => camera.pan(now[0] - before[0], now[1] - before[1]));
  };
  svg.onpointerup = svg.onpointercancel = (event) => pressed.delete(event.pointerId);
  svg.onpointerleave = () => showTip(null);
  svg.onclick = (event) => travelled < 6 && onPick(drawing.at(...pixelOf(event)));
  svg.ondblclick = (event) => zoomAt(ZOOM_STEP, pixelOf(event));
  svg.onwheel = (event) => {
    if (!(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    zoomAt(Math.exp(-clamp(event.deltaY, -40, 40) / 100), pixelOf(event));
  };
}

function showTip(found, pixel, describe) {
  const tip = byId("tip");
  tip.hidden = !found;
  svg.classList.toggle("pointing", Boolean(found));
  if (!found) return;
  tip.textContent = describe(found);
  tip.style.left = "0";
  tip.style.left = `${clamp(pixel[0] + 12, 0, camera.width - tip.offsetWidth - 4)}px`;
  tip.style.top = `${Math.max(pixel[1] - tip.offsetHeight - 10, 0)}px`;
}

function listenToKeys() {
  const actions = {
    "+": () => camera.magnify(ZOOM_STEP),
    "=": () => camera.magnify(ZOOM_STEP),
    "-": () => camera.magnify(1 / ZOOM_STEP),
    0: () => camera.fit(),
    ArrowLeft: () => camera.pan(KEY_STEP, 0),
    ArrowRight: () => camera.pan(-KEY_STEP, 0),
    ArrowUp: () => camera.pan(0, KEY_STEP),
    ArrowDown: () => camera.pan(0, -KEY_STEP),
  };
  svg.onkeydown = (event) => {
    if (!(event.key in actions) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move(actions[event.key]);
  };
  for (const [id, key] of [["zoom-in", "+"], ["zoom-out", "-"], ["zoom-fit", "0"]]) byId(id).onclick = () => move(actions[key]);
}
