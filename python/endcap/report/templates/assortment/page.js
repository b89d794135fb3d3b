// Joins the controls, the tables and the charts.

async function start() {
  const data = await unpack(JSON.parse(byId("data").text));
  const { tables } = data, { products } = tables;
  const lengths = { products: 15, offers: 8, promoted: 8, change: 8, prices: 15, scores: 8 };
  const shown = Object.fromEntries(
    Object.entries(lengths).filter(([key]) => key in tables).map(([key, length]) => [key, new Table(data, key, length)]),
  );
  const panel = new ProductPanel(data);

  function choose(row) {
    panel.show(row);
    panel.draw();
    byId("product").scrollIntoView();
    byId("product-name").focus({ preventScroll: true });
  }

  const texts = products.name.map((name, row) => `${name} ${products.product[row]}`.toLowerCase());
  function filtered() {
    const [search, category, grade] = ["search", "category", "evidence"].map((id) => byId(id).value);
    const words = search.toLowerCase().split(/\s+/);
    byId("filters").classList.toggle("used", Boolean(search || category || grade));
    return upTo(texts.length).filter(
      (row) => words.every((word) => texts[row].includes(word))
        && (!category || products.category[row] === category)
        && (!grade || products.promo_evidence[row] === grade || products.regular_evidence[row] === grade),
    );
  }

  function showChange() {
    const category = byId("change-category")?.value, owners = tables.change.product;
    const rows = upTo(owners.length).filter((row) => !category || products.category[owners[row]] === category);
    shown.change.show(rows);
    return drawChange(data, rows);
  }

  const scatter = () => drawElasticities(data, filtered(), choose);
  const charts = [
    scatter,
    () => panel.draw(),
    tables.offers && (() => drawOffers(data)),
    tables.change && showChange,
    byId("sources") && (() => drawSources(data)),
    tables.forecasts && (() => drawForecasts(data)),
  ].filter(Boolean);

  // The page answers the reader between one chart and the next.
  async function drawAll() {
    for (const chart of charts) await new Promise((done) => setTimeout(done, 20)).then(chart);
  }

  const scatterSoon = afterPause(scatter);
  byId("filters").oninput = () => {
    shown.products.show(filtered());
    scatterSoon();
  };
  byId("change-category")?.addEventListener("input", showChange);
  document.addEventListener("submit", (event) => event.preventDefault());
  document.addEventListener("click", (event) => {
    const code = event.target.closest("a[data-product]")?.dataset.product;
    if (code === undefined) return;
    event.preventDefault();
    choose(products.product.indexOf(code));
  });
  let width = document.body.clientWidth;
  addEventListener("resize", afterPause(() => {
    if (width !== (width = document.body.clientWidth)) drawAll();
  }));

  performance.mark("tables");
  await drawAll();
  performance.mark("charts");
  document.body.classList.add("ready");
}

function afterPause(action) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, 200);
  };
}

start();
