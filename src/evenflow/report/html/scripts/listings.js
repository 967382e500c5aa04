// The tables of all links and all demands.

const nameColumn = (title, key, cell = key) => ({ title, key, cell, isName: true });
const rateColumn = (title, key) => ({ title, key, cell: (row) => rate(key(row)) });

function listing(id, { set, columns, sortedBy }) {
  const holder = byId(id);
  if (!holder) return;
  const ends = ["From", "To"].map((title, end) => nameColumn(title, (row) => nodes.name[endsOf(set, row)[end]]));
  const all = [columns[0], ...ends, ...columns.slice(1)];
  const words = (row) => `${set.id[row]} ${routeOf(set, row)}`;
  new Table(holder, { label: id, columns: all, count: set.id.length, words }).sort(all.indexOf(sortedBy));
}

function listLinks() {
  const used = views.map((view) => ({
    title: view.name,
    key: (link) => utilization(view, link),
    cell: (link) => usage(view, link),
  }));
  const further = Object.entries(links.columns).map(([title, values]) => ({
    title,
    key: (link) => values[link] ?? NaN,
    cell: (link) => (values[link] ? percent(values[link]) : "–"),
  }));
  const columns = [
    nameColumn("Link", (link) => links.id[link], (link) => pickLink(link, links.id[link])),
    rateColumn("Capacity", (link) => links.capacity[link]),
    rateColumn("Load", (link) => views[0].load[link]),
    ...used,
    ...further,
  ];
  listing("links", { set: links, columns, sortedBy: used[0] });
}

function listDemands() {
  const { first } = views[0].paths;
  const pathCount = (demand) => first[demand + 1] - first[demand];
  const carried = views.map((view) => rateColumn(view.name, (demand) => rateOf(view, demand)));
  const columns = [
    nameColumn("Demand", (demand) => demands.id[demand], (demand) => pickDemand(demand, demands.id[demand])),
    rateColumn("Requested", requested),
    ...carried,
    { title: "Paths", key: pathCount, cell: (demand) => whole(pathCount(demand)) },
  ];
  listing("demands", { set: demands, columns, sortedBy: carried[0] });
}
