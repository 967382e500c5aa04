// The tables of all links and all demands. What matters most comes first, where a phone shows it.

const rateColumn = (title, key) => ({ title, key, cell: (row) => rate(key(row)) });

function listing(kind, { set, title, route }, figures) {
  const holder = byId(`${kind}s`);
  if (!holder) return;
  const id = (row) => set.id[row];
  const columns = [
    { title, isName: true, key: route, cell: (row) => pick(route(row), () => explorer.reveal({ [kind]: row })) },
    ...figures,
    { title: "Id", isName: true, key: id, cell: id },
  ];
  new Table(holder, { label: `${kind}s`, columns, count: set.id.length, words: (row) => `${id(row)} ${route(row)}` }).sort(1);
}

function listLinks() {
  const share = (fraction) => (fraction >= 0.0005 ? percent(fraction) : fraction ? "<0.1%" : "–");
  listing("link", { set: links, title: "Link", route: linkName }, [
    ...views.map((view) => ({ title: view.name, key: (link) => utilization(view, link), cell: (link) => usage(view, link) })),
    rateColumn("Load", (link) => views[0].load[link]),
    rateColumn("Capacity", (link) => links.capacity[link]),
    ...Object.entries(links.columns).map(([title, values]) => ({
      title,
      key: (link) => values[link],
      cell: (link) => share(values[link]),
    })),
  ]);
}

function listDemands() {
  const { first } = views[0].paths;
  const pathCount = (demand) => first[demand + 1] - first[demand];
  listing("demand", { set: demands, title: "Demand", route: (demand) => routeOf(demands, demand) }, [
    rateColumn("Requested", requested),
    ...views.map((view) => rateColumn(view.name, (demand) => rateOf(view, demand))),
    { title: "Paths", key: pathCount, cell: (demand) => whole(pathCount(demand)) },
  ]);
}
