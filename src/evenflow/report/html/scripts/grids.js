// Makes the tables that came as HTML sortable and searchable.

const UNITS = { ...RATE_UNITS, ms: 1e-3, kB: 1e3, MB: 1e6, GB: 1e9 };

function quantity(text) {
  if (["never", "infinite", "unlimited", "∞"].includes(text)) return Infinity;
  return parseFloat(text.replaceAll(",", "")) * (UNITS[text.split(" ")[1]] ?? 1);
}

function enliven(figure) {
  const source = figure.querySelector("table");
  const rows = [...source.tBodies[0].rows];
  const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent));
  const onMap = (row) => () => {
    const detail = { links: rows[row].dataset.links.split(" ").map(Number), titles, texts: texts[row] };
    document.dispatchEvent(new CustomEvent("mark", { detail }));
  };
  const titles = [...source.tHead.rows[0].cells].map((cell) => cell.textContent);
  const columns = titles.map((title, k) => {
    const isName = source.tHead.rows[0].cells[k].matches(".name");
    return {
      title,
      isName,
      key: (row) => (isName ? texts[row][k] : quantity(texts[row][k])),
      cell: (row) => (k === 0 && rows[row].dataset.links ? pick(texts[row][0], onMap(row)) : texts[row][k]),
    };
  });
  source.parentElement.remove();
  const label = figure.querySelector("figcaption")?.textContent ?? titles[0];
  new Table(figure, { label, columns, count: rows.length, words: (row) => texts[row].join(" ") });
}

document.querySelectorAll("figure.grid:not(:empty)").forEach(enliven);
