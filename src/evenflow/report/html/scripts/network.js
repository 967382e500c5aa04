// The map's data, and the questions that the page asks of it. Everything is named by position.

const { nodes, links, demands, views, partial, placement } = JSON.parse(byId("map-data").textContent);
const allNodes = range(nodes.name.length);
const allLinks = range(links.id.length);

const isDown = (link) => links.capacity[link] === 0;
const utilization = (view, link) => (isDown(link) ? 0 : view.load[link] / links.capacity[link]);
const isOver = (fraction) => fraction > 1 + 1e-9;
const busiest = (view) => largest(allLinks.map((link) => utilization(view, link)));
const endsOf = (set, k) => [set.source[k], set.target[k]];
const linkEnds = (link) => endsOf(links, link);
const routeOf = (set, k) => endsOf(set, k).map((node) => nodes.name[node]).join(" → ");
const requested = (demand) => demands.requested[demand] ?? Infinity;

// The links from one node to another, for each such pair.
const bundles = new Map();
const bundle = (source, target) => bundles.get(`${source} ${target}`) ?? [];
for (const link of allLinks) {
  const ends = linkEnds(link);
  bundles.set(ends.join(" "), [...bundle(...ends), link]);
}
const hasParallel = (link) => bundle(...linkEnds(link)).length > 1;
const linkName = (link) => routeOf(links, link) + (hasParallel(link) ? ` (${links.id[link]})` : "");

function pathsOf({ paths }, demand) {
  const first = paths.first[demand];
  return range(paths.first[demand + 1] - first).map((k) => ({
    links: paths.links.slice(paths.start[first + k], paths.start[first + k + 1]),
    rate: paths.rate[first + k],
  }));
}

const rateOf = ({ paths }, demand) => total(paths.rate.slice(paths.first[demand], paths.first[demand + 1]));

// Pairs of a demand and what it puts on the link, largest first.
function demandsOn({ paths }, link) {
  const rates = new Map();
  let [path, demand] = [0, 0];
  for (let hop = paths.links.indexOf(link); hop >= 0; hop = paths.links.indexOf(link, hop + 1)) {
    while (paths.start[path + 1] <= hop) path++;
    while (paths.first[demand + 1] <= path) demand++;
    rates.set(demand, (rates.get(demand) ?? 0) + paths.rate[path]);
  }
  return [...rates].sort((a, b) => b[1] - a[1]);
}
