// A table to sort and search. Only the rows on show are in the document, so size costs little.
//
// A column is {title, isName, key(row), cell(row)}, where a row is a number below `count`.

const FIRST_ROWS = 12;
const collator = new Intl.Collator("en", { numeric: true });
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

class Table {
  constructor(holder, { label, columns, count, words }) {
    Object.assign(this, { columns, words, order: range(count), limit: FIRST_ROWS });
    this.heads = columns.map((column, k) => {
      const button = element("button", { className: "plain", onclick: () => this.sort(k) }, column.title);
      return element("th", { scope: "col", className: column.isName ? "name" : "" }, button);
    });
    this.body = element("tbody");
    this.search = element("input", { type: "search", placeholder: "Search", ariaLabel: `Search ${label}` });
    this.search.oninput = () => this.show(FIRST_ROWS);
    this.status = element("output");
    this.more = element("button", { onclick: () => this.show(this.limit + Math.min(4 * this.limit, 500)) }, "Show more");
    const head = element("thead", {}, element("tr", {}, ...this.heads));
    const hidden = count <= FIRST_ROWS;
    holder.append(
      element("div", { className: "tools", hidden }, this.search),
      element("div", { className: "scroll" }, element("table", { ariaLabel: label }, head, this.body)),
      element("div", { className: "tools", hidden }, this.status, this.more),
    );
    this.show();
  }

  // Figures start from the largest and names from A. Rows with no figure stay at the end.
  sort(position) {
    const { key, isName } = this.columns[position];
    const before = this.heads[position].ariaSort;
    const rising = before ? before === "descending" : isName;
    const keys = range(this.order.length).map(key);
    const compare = isName ? collator.compare : (a, b) => (a > b) - (a < b);
    const missing = (row) => Number.isNaN(keys[row]);
    this.order.sort((a, b) => missing(a) - missing(b) || (rising ? 1 : -1) * compare(keys[a], keys[b]));
    for (const head of this.heads) head.ariaSort = null;
    this.heads[position].ariaSort = rising ? "ascending" : "descending";
    this.show();
  }

  matching() {
    const terms = folded(this.search.value).split(/\s+/).filter(Boolean);
    if (!terms.length) return this.order;
    this.texts ??= range(this.order.length).map((row) => folded(this.words(row)));
    return this.order.filter((row) => terms.every((term) => this.texts[row].includes(term)));
  }

  show(limit = this.limit) {
    this.limit = limit;
    const rows = this.matching();
    const cells = (row) =>
      this.columns.map(({ isName, cell }) => element("td", { className: isName ? "name" : "" }, cell(row)));
    this.body.replaceChildren(...rows.slice(0, limit).map((row) => element("tr", {}, ...cells(row))));
    const shown = whole(Math.min(limit, rows.length));
    this.status.value = rows.length ? `${shown} of ${counted(rows.length, "row")}` : "Nothing matches.";
    this.more.hidden = rows.length <= limit;
  }
}
