// The panel beside the map. Each function gives its content, and what to mark on the map.

const MOST_LISTED = 50;
const BUSIEST_LISTED = 10;

const heading = (text) => element("h3", {}, text);
const subheading = (text) => element("h4", {}, text);
const remark = (text, more = "") => element("p", { className: `aside ${more}` }, text);
const pickLink = (link, text = linkName(link)) => pick(text, () => explorer.reveal({ link }));
const pickDemand = (demand, text) => pick(text, () => explorer.reveal({ demand }));
const byUsage = (view, chosen) => [...chosen].sort((a, b) => utilization(view, b) - utilization(view, a));

function rowsOf(rows) {
  const row = (cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  return element("table", {}, element("tbody", {}, ...rows.map(row)));
}

const linkRows = (view, chosen) => rowsOf(chosen.map((link) => [pickLink(link), usage(view, link)]));

function overview(view) {
  const hint = `Click a link for its ${view.paths ? "demands" : "load"}. Drag to move; pinch or Ctrl-scroll to zoom.`;
  const title = views.length > 1 ? `Busiest links: ${view.name}` : "Busiest links";
  return { content: [heading(title), linkRows(view, byUsage(view, allLinks).slice(0, BUSIEST_LISTED)), remark(hint, "hint")] };
}

function nodeDetails(view, node) {
  const own = byUsage(view, allLinks.filter((link) => linkEnds(link).includes(node)));
  return { content: [heading(nodes.name[node]), remark(counted(own.length, "link")), linkRows(view, own)], nodes: [node], context: own };
}

function linkDetails(view, link) {
  const ends = linkEnds(link);
  const others = [...bundle(ends[1], ends[0]), ...bundle(...ends)].filter((other) => other !== link);
  const content = [
    heading(routeOf(links, link)),
    remark(`Link ${links.id[link]}, ${isDown(link) ? "down" : rate(links.capacity[link])}`),
    rowsOf(views.map((each) => [each.name, rate(each.load[link]), usage(each, link)])),
    ...(others.length ? [subheading("Between the same nodes"), linkRows(view, others)] : []),
    ...(view.paths ? crossing(view, link) : []),
  ];
  return { content, links: [link], nodes: ends };
}

function crossing(view, link) {
  if (!view.load[link]) return [remark("No traffic crosses it.")];
  const found = demandsOn(view, link);
  const listed = found.slice(0, MOST_LISTED);
  const share = percent(total(listed.map(([, bits]) => bits)) / view.load[link]);
  const rows = listed.map(([demand, bits]) => [pickDemand(demand, routeOf(demands, demand)), rate(bits)]);
  const which = partial ? "Of the demands in this report, those" : `The largest ${listed.length}`;
  return [
    subheading(`${partial ? "Demands" : counted(found.length, "demand")} on it: ${view.name}`),
    ...(partial || found.length > listed.length ? [remark(`${which} listed here make up ${share} of its load.`)] : []),
    Object.assign(rowsOf(rows), { id: "crossing" }),
  ];
}

function pathName(hops) {
  const step = (link) => ` → ${hasParallel(link) ? `(${links.id[link]}) ` : ""}${nodes.name[links.target[link]]}`;
  return nodes.name[links.source[hops[0]]] + hops.map(step).join("");
}

function demandDetails(view, demand) {
  const paths = pathsOf(view, demand).sort((a, b) => b.rate - a.rate);
  const used = [...new Set(paths.flatMap((path) => path.links))];
  const [ends, carried] = [endsOf(demands, demand), rateOf(view, demand)];
  const marks = (glowing) => ({ links: glowing, context: used, nodes: [...ends, ...glowing.map((link) => links.target[link])] });
  const rows = paths.map((path) => [
    pick(pathName(path.links), () => drawing.mark(marks(path.links))),
    element("span", {}, rate(path.rate), element("br"), percent(path.rate / carried)),
  ]);
  const asked = requested(demand) === Infinity ? "takes what it can get" : `asks for ${rate(requested(demand))}`;
  const content = [
    heading(routeOf(demands, demand)),
    remark(`Demand ${demands.id[demand]} ${asked}`),
    rowsOf(views.map((each) => [each.name, rate(rateOf(each, demand))])),
    subheading(`${paths.length ? counted(paths.length, "path") : "No path carries it"}: ${view.name}`),
    Object.assign(rowsOf(rows), { id: "paths" }),
  ];
  return { content, ...marks(used) };
}

// A row of another table, which concerns some links.
function rowDetails(view, { links: own, titles, texts }) {
  const figures = rowsOf(titles.map((title, k) => [title, texts[k]]).slice(1));
  const content = [heading(texts[0]), figures, subheading(`Its links: ${view.name}`), linkRows(view, own)];
  return { content, links: own, nodes: own.flatMap(linkEnds) };
}

function detailsOf(view, selection) {
  if (!selection) return overview(view);
  const [[kind, which]] = Object.entries(selection);
  return { node: nodeDetails, link: linkDetails, demand: demandDetails, row: rowDetails }[kind](view, which);
}
