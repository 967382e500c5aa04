// The SVG map. `place` follows the camera, and `paint` the view and the selection.

const svg = byId("map");

function setAll(target, attributes) {
  for (const [name, value] of Object.entries(attributes)) target.setAttribute(name, value);
  return target;
}

function shape(tag, attributes, ...children) {
  const made = setAll(document.createElementNS(svg.namespaceURI, tag), attributes);
  made.append(...children);
  return made;
}

const drawing = {
  layers: Object.fromEntries(["glow", "links", "nodes", "labels"].map((name) => [name, svg.appendChild(shape("g", {}))])),
  links: allLinks.map((link) => shape("g", { "data-link": link }, shape("path", { class: "line" }), shape("path", { stroke: "none" }))),
  nodes: allNodes.map((node) => shape("circle", { class: nodes.guessed[node] ? "guessed" : "" })),
  marked: { links: [], nodes: [], touched: new Set() },

  place() {
    const { width, height } = svg.getBoundingClientRect();
    Object.assign(camera, { width, height });
    setAll(svg, { viewBox: `0 0 ${width} ${height}` }).classList.toggle("zoomed", camera.zoom > 1);
    const stroke = camera.stroke;
    this.radius = 1.45 * stroke - 0.7;
    this.points = camera.points();
    this.curves = allLinks.map((link) => curveOf(link, this.points, stroke));
    this.curves.forEach((curve, link) => {
      const [line, barb] = this.links[link].children;
      setAll(line, { d: curve.line, "stroke-width": curve.width });
      setAll(barb, { d: barbOf(curve) });
    });
    this.points.forEach(([cx, cy], node) => setAll(this.nodes[node], { cx, cy, r: this.radius }));
    this.annotate();
  },

  // The busiest links are drawn last, so that nothing hides them.
  paint(view) {
    for (const link of [...allLinks].sort((a, b) => utilization(view, a) - utilization(view, b))) {
      const ink = isDown(link) ? DOWN : colour(utilization(view, link));
      this.layers.links.append(setAll(this.links[link], { stroke: ink, fill: ink, class: isDown(link) ? "down" : "" }));
    }
  },

  // `links` and `nodes` stand out. Links outside `context`, if there is one, fade.
  mark({ links = [], nodes = [], context = null }) {
    const kept = context && new Set([...links, ...context]);
    const touched = new Set(kept ? [...nodes, ...[...kept].flatMap(linkEnds)] : allNodes);
    this.marked = { links, nodes, touched };
    this.nodes.forEach((dot, node) => dot.classList.toggle("faded", !touched.has(node)));
    this.links.forEach((group, link) => group.classList.toggle("faded", Boolean(kept) && !kept.has(link)));
    this.annotate();
  },

  annotate() {
    const glow = (link) => shape("path", { class: "glow", d: this.curves[link].line, "stroke-width": this.curves[link].width + 8 });
    this.layers.glow.replaceChildren(...this.marked.links.map(glow));
    const labels = placeLabels(this.points, this.radius, this.marked.nodes);
    const text = ({ x, y, node }) =>
      shape("text", { x: x + 2, y: y + 11, class: this.marked.touched.has(node) ? "" : "faded" }, labelTexts[node]);
    this.layers.labels.replaceChildren(...labels.map(text));
  },

  // What lies at a pixel, or near enough for a finger: {node}, {link} or nothing.
  at(x, y) {
    const nearest = (distances, reach) => {
      const best = distances.reduce((found, distance, k) => (distance < distances[found] ? k : found), 0);
      return distances[best] <= reach ? best : null;
    };
    const node = nearest(this.points.map(([px, py]) => Math.hypot(px - x, py - y)), this.radius + 2);
    if (node !== null) return { node };
    const link = nearest(this.curves.map((curve) => distanceTo(curve, x, y)), 12);
    return link === null ? null : { link };
  },
};

for (const dot of drawing.nodes) drawing.layers.nodes.append(dot);
