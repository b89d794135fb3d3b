"use strict";
const { axes, measures, dynamic, products } = JSON.parse(document.getElementById("answers").text);
const [product, price, promotion, distribution, answer, caution, priceShown] = [
  "product", "price", "promotion", "distribution", "answer", "caution", "price-shown",
].map((id) => document.getElementById(id));

const signed = (value, options) =>
  value.toLocaleString("en", { signDisplay: "exceptZero", ...options }).replace("-", "−");
const percent = (share, digits) => signed(share, { style: "percent", maximumFractionDigits: digits });

function fill(select, labels, chosen) {
  labels.forEach((label, position) => select.add(new Option(label, position)));
  select.selectedIndex = chosen;
}

// Names go in as text, never as markup.
function addRow(section, heading, cells) {
  const row = section.insertRow();
  row.appendChild(document.createElement("th")).textContent = heading;
  row.append(...cells);
}

function changeCell(change, baseline) {
  const cell = document.createElement("td");
  if (change === null) {
    cell.className = "unknown";
    cell.textContent = "no estimate";
    return cell;
  }
  const digits = Math.abs(baseline) < 100 ? 1 : 0;
  cell.dataset.change = change;
  cell.textContent = signed(change, { maximumFractionDigits: digits });
  const share = baseline > 0 ? percent(change / baseline, 1) : "";
  cell.appendChild(document.createElement("small")).textContent = share;
  return cell;
}

function headingCell(measure) {
  const cell = document.createElement("th");
  cell.textContent = `Change in ${measure}`;
  return cell;
}

function show() {
  const item = products[product.value];
  const cut = axes.price[price.value];
  const position = (+price.value * axes.promotion.length + +promotion.value) * axes.distribution.length;
  const found = item.answers[position + +distribution.value];
  priceShown.textContent = `${(item.price * (1 + cut)).toFixed(2)} (${cut ? percent(cut, 0) : "today"})`;
  const cautions = [
    item.suspect && `Some of this product's effects are suspect (${item.suspect}).`,
    !found && "The data never show this combination, so the model has no estimate for it.",
    found && !item.observed[price.value] && "This price lies outside the observed range in some markets.",
  ];
  caution.textContent = cautions.filter(Boolean).join(" ");
  caution.hidden = !caution.textContent;
  answer.replaceChildren();
  if (!found) return;

  addRow(answer.createTHead(), "", measures.map(headingCell));
  const body = answer.createTBody();
  const sum = (values) => values.reduce((total, value) => total + value);
  const each = (cell) => found.map((changes, measure) => cell(changes, item.baseline[measure]));
  addRow(body, item.name, each((changes, base) => changeCell(changes[0], base[0])));
  addRow(body, "Other products", each((changes, base) => changeCell(changes[1], base[1])));
  if (dynamic) addRow(body, "Later periods", each((changes, base) => changeCell(changes[2], sum(base))));
  addRow(body, "All together", each((changes, base) => changeCell(sum(changes), sum(base))));
}

fill(product, products.map((item) => item.name), 0);
fill(promotion, axes.promotion, 0);
fill(distribution, axes.distribution.map((share) => (share ? percent(share, 0) : "As today")), axes.distribution.indexOf(0));
price.max = axes.price.length - 1;
price.value = Math.max(axes.price.indexOf(-0.1), 0);
for (const [name, control] of Object.entries({ price, promotion, distribution })) {
  control.parentElement.hidden = axes[name].length < 2;
}
document.forms[0].addEventListener("input", show);
show();
