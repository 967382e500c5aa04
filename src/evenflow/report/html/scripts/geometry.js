// From the unit square to pixels. Lines keep their width and spacing at any zoom.

const MARGIN = { x: 52, y: 28 };
const MOST_ZOOM = 400;
const PARALLEL_BEND = 34;
// However crowded the map, a busy link must not be a hairline.
const FULL_LINK_WIDTH = 3;
const heat = allLinks.map((link) => Math.min(largest(views.map((view) => utilization(view, link))), 1));
const extent = { x: largest(nodes.x), y: largest(nodes.y) };
const mostCapacity = largest(links.capacity) || 1;
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

const camera = {
  fit() {
    Object.assign(this, { zoom: 1, x: extent.x / 2, y: extent.y / 2 });
  },
  get scale() {
    const along = (pixels, margin, size) => Math.max(pixels - 2 * Math.min(margin, pixels / 10), 1) / Math.max(size, 0.01);
    return this.zoom * Math.min(along(this.width, MARGIN.x, extent.x), along(this.height, MARGIN.y, extent.y));
  },
  pan(right, down) {
    this.x = clamp(this.x - right / this.scale, 0, extent.x);
    this.y = clamp(this.y + down / this.scale, 0, extent.y);
  },
  // The point at these pixels from the centre stays where it is.
  magnify(factor, right = 0, down = 0) {
    this.pan(-right, -down);
    this.zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    this.pan(right, down);
    if (this.zoom === 1) this.fit();
  },
  // Close in on these nodes if they are too near each other to tell apart, or out of sight.
  reveal(chosen) {
    const span = (values) => [Math.min(...values), Math.max(...values)];
    const [[left, right], [bottom, top]] = [nodes.x, nodes.y].map((axis) => span(chosen.map((node) => axis[node])));
    this.fit();
    const pixels = Math.hypot(right - left, top - bottom) * this.scale;
    if (pixels > 30) return;
    Object.assign(this, { zoom: clamp(90 / pixels, 1, MOST_ZOOM), x: (left + right) / 2, y: (bottom + top) / 2 });
  },
  points() {
    const { scale, width, height, x, y } = this;
    return allNodes.map((node) => [width / 2 + (nodes.x[node] - x) * scale, height / 2 - (nodes.y[node] - y) * scale]);
  },
  // How wide the widest line is: thinner the more links share the picture.
  get stroke() {
    const room = Math.min(this.width, this.height) * this.zoom;
    return clamp(room / Math.sqrt(allLinks.length + 1) / 14, 1.8, 5);
  },
};

// A quadratic curve to the right of the line between the ends, as traffic keeps to its lane.
// Parallel circuits fan out, and the two directions of each bend the same way.
function curveOf(link, points, stroke) {
  const [source, target] = linkEnds(link);
  const [[x0, y0], [x1, y1]] = [points[source], points[target]];
  const length = Math.hypot(x1 - x0, y1 - y0) || 1;
  const [dx, dy] = [(x1 - x0) / length, (y1 - y0) / length];
  const own = bundle(source, target);
  const circuits = Math.max(own.length, bundle(target, source).length);
  const spacing = Math.min(PARALLEL_BEND * Math.max(stroke / 3, 0.6), length / circuits);
  const bend = (own.indexOf(link) - (circuits - 1) / 2) * spacing * (source < target ? 1 : -1);
  const byCapacity = stroke * (0.5 + 0.5 * Math.sqrt(links.capacity[link] / mostCapacity));
  const width = Math.max(byCapacity, FULL_LINK_WIDTH * heat[link]);
  const at = (t, aside = 0) => {
    const offset = width / 2 + stroke / 9 + 2 * t * (1 - t) * bend + aside;
    return [x0 + t * (x1 - x0) - dy * offset, y0 + t * (y1 - y0) + dx * offset];
  };
  return { at, width, length, line: `M${at(0)}Q${at(0.5, bend / 2)} ${at(1)}` };
}

// Half an arrowhead on the outer side, where it covers no other line.
function barbOf({ at, width, length }) {
  const size = 2.2 * width + 3;
  if (length < 3.5 * size) return "";
  const [back, tip] = [0.62 - size / length / 2, 0.62 + size / length / 2];
  return `M${at(back)}L${at(back, width / 2 + size * 0.42)}L${at(tip, width / 2)}L${at(tip)}Z`;
}

function distanceTo({ at }, x, y) {
  const distances = range(4).map((quarter) => {
    const [[x0, y0], [x1, y1]] = [at(quarter / 4), at((quarter + 1) / 4)];
    const [dx, dy] = [x1 - x0, y1 - y0];
    const t = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0, 1);
    return Math.hypot(x - x0 - t * dx, y - y0 - t * dy);
  });
  return Math.min(...distances);
}
