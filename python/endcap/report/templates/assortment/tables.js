// Unpacks the data, writes numbers, and fills the tables. Names go in as text, never as markup.

const byId = (id) => document.getElementById(id);
const upTo = (count) => Array.from({ length: count }, (_, row) => row);
const sum = (values) => values.reduce((total, value) => total + value, 0);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Reverses packing.py, wherever it was used in a tree of objects.
async function unpack(node) {
  if (node === null || typeof node !== "object" || Array.isArray(node)) return node;
  if (!("packed" in node)) {
    const entries = Object.entries(node).map(async ([key, value]) => [key, await unpack(value)]);
    return Object.fromEntries(await Promise.all(entries));
  }
  const text = atob(node.packed), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4, words = new Uint32Array(count);
  for (let i = 0; i < count; i++) {
    words[i] = planes[i] | (planes[count + i] << 8) | (planes[2 * count + i] << 16) | (planes[3 * count + i] << 24);
  }
  const values = new Float32Array(words.buffer);
  return node.labels ? Array.from(values, (code) => node.labels[code] ?? "") : values;
}

function formatter(options) {
  const { format } = new Intl.NumberFormat("en", { signDisplay: "negative", ...options });
  return (value) => (Number.isFinite(value) ? format(value).replace("-", "−") : "");
}

// An estimate has three digits at most, and a decimal only if it is small.
function rounded(small, options) {
  const [fine, coarse] = [1, 0].map((maximumFractionDigits) =>
    formatter({ maximumSignificantDigits: 3, maximumFractionDigits, roundingPriority: "lessPrecision", ...options }));
  return (value) => (Math.abs(value) < small ? fine : coarse)(value);
}

const SIGNED = { signDisplay: "exceptZero" };
const CENTS = { minimumFractionDigits: 2, maximumFractionDigits: 2 };
// By the kinds of columns.py.
const write = {
  text: String,
  grade: String,
  count: formatter({ maximumFractionDigits: 0 }),
  amount: rounded(10),
  gain: rounded(10, SIGNED),
  price: formatter(CENTS),
  ratio: formatter(CENTS),
  share: formatter({ style: "percent" }),
  part: formatter({ style: "percent", maximumSignificantDigits: 3, maximumFractionDigits: 2, roundingPriority: "lessPrecision" }),
  change: rounded(0.1, { style: "percent", ...SIGNED }),
  margin: (value) => (value >= 1 ? "never" : write.share(value)),
};

// Shows some rows of one of the data's tables, under the headings that the page gave it.
class Table {
  constructor(data, key, length) {
    Object.assign(this, { data, columns: data.tables[key], length, node: byId(`${key}-table`) });
    this.headings = [...this.node.tHead.rows[0].cells];
    [this.count, this.more] = byId(`${key}-more`).children;
    this.more.onclick = () => this.draw(this.shown * 4);
    for (const heading of this.headings) heading.firstChild.onclick = () => this.sortBy(heading);
    this.show(upTo(Object.values(this.columns)[0].length));
  }

  show(rows) {
    this.rows = [...rows];
    const heading = this.headings.find((cell) => cell.hasAttribute("aria-sort"));
    if (heading) {
      const value = this.reader(heading.dataset.name), sign = heading.ariaSort === "ascending" ? 1 : -1;
      const missing = (row) => value(row) === "" || Number.isNaN(value(row));
      const { compare } = new Intl.Collator("en", { numeric: true });
      const order = (a, b) => (typeof a === "string" ? compare(a, b) : (a > b) - (a < b));
      this.rows.sort((a, b) => missing(a) - missing(b) || sign * order(value(a), value(b)));
    }
    this.draw(this.length);
  }

  sortBy(heading) {
    const direction = heading.ariaSort === "ascending" ? "descending" : "ascending";
    for (const cell of this.headings) cell.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", direction);
    this.show(this.rows);
  }

  // In the table of products a row is a product; the others give its row there.
  productOf(row) {
    return this.columns === this.data.tables.products ? row : this.columns.product[row];
  }

  reader(name) {
    if (name === "product") return (row) => this.data.tables.products.name[this.productOf(row)];
    if (name === "support") return (row) => this.data.supports[this.columns.support[row]];
    return (row) => this.columns[name][row];
  }

  draw(wanted) {
    const total = this.rows.length;
    this.shown = Math.min(wanted, total);
    const line = (row) => element("tr", {}, ...this.headings.map(({ dataset }) => this.cell(row, dataset)));
    this.node.tBodies[0].replaceChildren(...this.rows.slice(0, this.shown).map(line));
    const whole = total ? "" : "There are none.";
    this.count.textContent = this.shown < total ? `${write.count(this.shown)} of ${write.count(total)} rows` : whole;
    this.more.hidden = this.shown === total;
  }

  cell(row, { name, kind, limits }) {
    if (name === "product") return productCell(this.data.tables.products, this.productOf(row));
    const value = this.reader(name)(row), cell = element("td", { className: `${kind} ${name}` });
    cell.append(kind === "grade" ? element("span", { className: `status ${value}` }, value) : write[kind](value));
    const ends = ["lower", "upper"].map((side) => write[kind](this.columns[`${limits}_${side}`]?.[row]));
    if (limits && ends.every(Boolean) && ends[0] !== "never") cell.append(element("small", {}, ends.join(" to ")));
    return cell;
  }
}

function productCell({ product, name, category, doubt }, row) {
  const link = element("a", { href: "#product" }, name[row]);
  link.dataset.product = product[row];
  const details = [product[row] !== name[row] && product[row], category[row]].filter(Boolean);
  const cell = element("th", { scope: "row" }, link, element("small", {}, details.join(" · ")));
  if (doubt[row]) cell.append(element("small", { className: "suspect" }, `Suspect: ${doubt[row]}`));
  return cell;
}
