// Names go where they cover neither another name nor a node. Those with no room wait for a zoom.

const LABEL_HEIGHT = 14;
const LONGEST_LABEL = 24;
const PIXELS_PER_LABEL = 6500;
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "12px system-ui, sans-serif" });

const labelTexts = nodes.name.map((name) => {
  const letters = [...name];
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : name;
});
const neighbours = allNodes.map(() => []);
for (const link of allLinks) {
  const [source, target] = linkEnds(link);
  neighbours[source].push(target);
  neighbours[target].push(source);
}
const hubsFirst = [...allNodes].sort((a, b) => neighbours[b].length - neighbours[a].length);

const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

// Eight places around a node, starting with the one farthest from its links.
function placesFor(node, points, gap) {
  const [x, y] = points[node];
  const [width, height] = [ruler.measureText(labelTexts[node]).width + 4, LABEL_HEIGHT];
  const bearings = neighbours[node].map((other) => Math.atan2(points[other][1] - y, points[other][0] - x));
  const places = range(8).map((k) => {
    const angle = (k * Math.PI) / 4;
    const [dx, dy] = [Math.cos(angle), Math.sin(angle)];
    const crowding = total(bearings.map((bearing) => Math.exp(3 * Math.cos(bearing - angle))));
    const [left, top] = [((Math.round(dx) - 1) * width) / 2, ((Math.round(dy) - 1) * height) / 2];
    return { x: x + dx * gap + left, y: y + dy * gap + top, width, height, crowding };
  });
  return places.sort((a, b) => a.crowding - b.crowding);
}

function placeLabels(points, radius, foremost) {
  const fits = (box) => box.x >= 0 && box.y >= 0 && box.x + box.width <= camera.width && box.y + box.height <= camera.height;
  const around = ([x, y], reach) => ({ x: x - reach, y: y - reach, width: 2 * reach, height: 2 * reach });
  const gap = 1.5 * radius + 2;
  const visible = [...new Set([...foremost, ...hubsFirst])].filter((node) => fits(around(points[node], radius)));
  const most = Math.ceil((camera.width * camera.height) / PIXELS_PER_LABEL / (visible.length > 200 ? 2 : 1));
  const [frame, buttons] = [svg, document.querySelector(".zoom")].map((each) => each.getBoundingClientRect());
  const covered = { x: buttons.x - frame.x, y: buttons.y - frame.y, width: buttons.width, height: buttons.height };
  const labels = [];
  for (const node of visible.slice(0, 4 * most)) {
    const free = placesFor(node, points, gap).filter((box) => fits(box) && ![covered, ...labels].some((label) => overlap(box, label)));
    // A name as near to another node as to its own could be misread, so such a place comes last.
    const clearBy = (reach) => free.find((box) => visible.every((other) => other === node || !overlap(box, around(points[other], reach))));
    const place = clearBy(gap + 3) ?? clearBy(radius) ?? (foremost.includes(node) && free[0]);
    if (place) labels.push({ ...place, node });
    if (labels.length >= most) break;
  }
  return labels;
}
