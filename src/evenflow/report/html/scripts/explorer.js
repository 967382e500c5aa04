// Ties the map, the panel and the tables together: which view is on, and what is selected.

const explorer = {
  view: views[0],
  selection: null,

  switchTo(view) {
    this.view = view;
    views.forEach((each, k) => (byId("views").children[k].ariaPressed = each === view));
    drawing.paint(view);
    this.select(this.selection);
  },

  select(selection) {
    this.selection = selection;
    const { content, ...marks } = detailsOf(this.view, selection);
    const clear = () => {
      this.select(null);
      svg.focus({ preventScroll: true });
    };
    const close = element("button", { className: "close", onclick: clear, hidden: !selection }, "Clear");
    byId("details").replaceChildren(close, ...content);
    byId("details").scrollTop = 0;
    drawing.mark(marks);
  },

  // Select from a list, and bring the map to the reader.
  reveal(selection) {
    this.select(selection);
    move(() => camera.reveal(drawing.marked.nodes));
    byId("details").focus({ preventScroll: true });
    byId("explorer").scrollIntoView({ block: "nearest" });
  },

  describe({ node, link }) {
    if (link === undefined) return nodes.name[node];
    const used = `${percent(utilization(this.view, link))} of ${rate(links.capacity[link])}`;
    return `${linkName(link)}: ${isDown(link) ? "down" : used}`;
  },
};

for (const view of views) {
  byId("views").append(element("button", { onclick: () => explorer.switchTo(view) }, view.name));
}
byId("views").hidden = views.length < 2;
byId("legend").append(...legend());
byId("placement").textContent = placement;
svg.style.setProperty("--tallness", extent.y / Math.max(extent.x, 0.1));
camera.fit();
drawing.place();
explorer.switchTo(views[0]);
listLinks();
if (demands) listDemands();

listenToPointers({ onPick: (found) => explorer.select(found), describe: (found) => explorer.describe(found) });
listenToKeys();
document.addEventListener("mark", (event) => explorer.reveal({ row: event.detail }));
byId("explorer").onkeydown = (event) => event.key === "Escape" && explorer.select(null);
new ResizeObserver(() => drawing.place()).observe(svg);
