// One product: its timeline, its response curve and the what-if panel.

class ProductPanel {
  constructor(data) {
    Object.assign(this, { data, products: data.tables.products, offers: data.responses.offers });
    this.events = data.tables.events && new Table(data, "events", 5);
    const { product, name } = this.products;
    const options = name.map((words, row) => new Option(words === product[row] ? words : `${words} (${product[row]})`, row));
    options.forEach((option) => byId("chosen").append(option));
    byId("chosen").onchange = ({ target }) => {
      this.show(+target.value);
      this.draw();
    };

    this.offers.forEach(({ support, discount, regular_change: lasting }, place) => {
      const words = lasting ? `${write.change(lasting)} for good` : discount ? `${write.share(discount)} off` : "As today";
      if (support === "none") byId("price").add(new Option(words, place, false, discount === 0.2));
    });
    this.supports = [...new Set(this.offers.map((offer) => offer.support))];
    for (const support of this.supports) byId("support").add(new Option(data.supports[support], support));
    byId("support").parentElement.hidden = this.supports.length < 2;
    byId("offer").oninput = () => this.answer();
    this.show(0);
  }

  show(row) {
    byId("chosen").value = this.row = row;
    const { events } = this.data.tables;
    this.eventRows = events ? upTo(events.product.length).filter((event) => events.product[event] === row).reverse() : [];
    this.events?.show(this.eventRows);
    this.describe();
    this.answer();
  }

  draw() {
    return Promise.all([this.drawTimeline(), this.drawResponse()]);
  }

  describe() {
    const value = (name) => this.products[name][this.row];
    const effect = (kind, ratio, words) => {
      if (value(`${kind}_evidence`) === "none") return `There is no estimate for ${words}.`;
      const change = (name) => write.change(ratio ** value(`${kind}_${name}`) - 1);
      const [low, high] = ratio < 1 ? ["upper", "lower"] : ["lower", "upper"];
      return `With ${words}, units change by ${change("elasticity")} (${change(low)} to ${change(high)}; evidence: ${value(`${kind}_evidence`)}).`;
    };
    const taken = write.share(value("own_brand") + value("other_brands"));
    byId("product-name").textContent = value("name");
    byId("product-words").textContent = [
      effect("promo", 0.8, "a fifth off"),
      taken && `Of the extra units, ${taken} come from other products and ${write.share(value("later_periods"))} from later periods.`,
      effect("regular", 1.05, "a regular price 5% higher"),
      value("family") && "Its price moves with those of others in its brand, so their effects are hard to tell apart.",
    ].filter(Boolean).join(" ");
    warn("product-doubt", value("doubt") && `Do not act on what is suspect: ${value("doubt")}.`);
  }

  // A measure's change from today under an offer, and its level.
  change(name, place) {
    return this.data.responses[name][this.row * this.offers.length + place];
  }

  level(name, place) {
    return this.data.responses[`today_${name}`][this.row] + this.change(name, place);
  }

  answer() {
    const { discount, regular_change: lasting } = this.offers[byId("price").value];
    byId("support").disabled = lasting !== 0;
    if (lasting) byId("support").value = "none";
    const place = this.offers.findIndex(
      (offer) => offer.discount === discount && offer.regular_change === lasting && offer.support === byId("support").value,
    );
    const known = Number.isFinite(this.change("units", place)), table = byId("answer");
    const lacking = Number.isFinite(this.level("units", 0)) ? "The sales hold no estimate for this offer." : "This product is not on sale today.";
    warn("caution", known ? !this.change("seen", place) && "This goes beyond any offer that the product has had." : lacking);
    table.replaceChildren();
    byId("range").textContent = "";
    if (!known) return;

    const measures = ["units", "revenue", "margin"].filter((name) => Number.isFinite(this.level(name, 0)));
    const headings = measures.map((name) => element("th", { scope: "col" }, name));
    table.createTHead().append(element("tr", {}, element("th", { scope: "col", className: "text" }, "Change in"), ...headings));
    const parts = { "This product": [""], "Other products": ["others_"], "Later periods": ["later_"] };
    const body = table.createTBody();
    for (const [heading, prefixes] of Object.entries({ ...parts, "All together": Object.values(parts).flat() })) {
      const cells = measures.map((name) => write.gain(sum(prefixes.map((prefix) => this.change(prefix + name, place)))));
      body.append(element("tr", {}, element("th", { scope: "row" }, heading), ...cells.map((text) => element("td", {}, text || "unknown"))));
    }
    const [units, lower, upper] = ["units", "lower", "upper"].map((name) => write.amount(this.level(name, place)));
    const price = (at) => write.price(this.change("price", at));
    byId("range").textContent = `It sells ${write.amount(this.level("units", 0))} units at ${price(0)} today`
      + (place ? `, and would sell ${units} (${lower} to ${upper}) at ${price(place)}.` : ".");
  }

  drawTimeline() {
    const { timeline, supports, tables: { events } } = this.data, x = timeline.periods;
    const own = (name) => [...timeline[name].subarray(this.row * x.length, (this.row + 1) * x.length)];
    const [units, extra] = [own("units"), own("extra")];
    const line = (name, y, color, more) => ({
      name, x, y, mode: "lines", line: { color, width: 1.2, shape: "hvh" }, hovertemplate: "%{y:,.0f}", ...more,
    });
    const traces = [line("Units", units, INK, { legendrank: 1 })];
    if (events) {
      const baseline = units.map((sold, time) => sold - extra[time]);
      traces.unshift(line("Baseline", baseline, GREY, { fill: "tozeroy", fillcolor: "#dde2e7" }));
      Object.assign(traces[1], { name: "Units, with the extra shaded", fill: "tonexty", fillcolor: "#f3d9a4", customdata: extra, hovertemplate: "%{y:,.0f}, of which extra %{customdata:,.0f}<extra></extra>" });
    }
    traces.push(line("Price paid", own("price"), INK, { yaxis: "y2", showlegend: false, hovertemplate: "%{y:,.2f}" }));
    const during = (event) => x.slice(Math.max(x.indexOf(`${events.start[event]}`), 0), x.indexOf(`${events.end[event]}`) + 1);
    for (const [support, name] of Object.entries(supports)) {
      const promoted = new Set(this.eventRows.filter((event) => events.support[event] === support).flatMap(during));
      if (!promoted.size) continue;
      const y = x.map((period) => (promoted.has(period) ? 1 : null));
      traces.push({ name, x, y, type: "bar", yaxis: "y3", marker: { color: SUPPORT_COLOURS[support] }, hoverinfo: "skip" });
    }
    return draw("timeline", traces, {
      height: 420, bargap: 0, barmode: "overlay", hovermode: "x unified", hoversubplots: "axis",
      xaxis: { type: timeline.dated ? "date" : "linear", anchor: "y2", showgrid: false },
      yaxis: titled("Units", { domain: [0.4, 1], rangemode: "tozero" }),
      yaxis2: titled("Price paid", { domain: [0, 0.27], nticks: 6 }),
      yaxis3: { domain: [0.32, 0.36], range: [0, 1], tickvals: [0.5], ticktext: ["Events "], showgrid: false, zeroline: false },
    });
  }

  drawResponse() {
    const traces = this.supports.flatMap((support) => {
      const places = upTo(this.offers.length).filter((place) => this.offers[place].support === support && !this.offers[place].regular_change);
      const x = places.map((place) => this.offers[place].discount), color = SUPPORT_COLOURS[support];
      const levels = (name) => places.map((place) => this.level(name, place));
      const symbol = places.map((place) => (this.change("seen", place) ? "circle" : "circle-open"));
      const band = {
        x: [...x, ...x.toReversed()], y: [...levels("lower"), ...levels("upper").reverse()], legendgroup: support,
        mode: "none", fill: "toself", fillcolor: `${color}22`, showlegend: false, hoverinfo: "skip",
      };
      const curve = {
        name: this.data.supports[support], x, y: levels("units"), legendgroup: support,
        line: { color }, marker: { symbol, size: 7 }, hovertemplate: "%{y:,.3r}",
      };
      return [band, curve];
    });
    return draw("response", traces, {
      hovermode: "x unified",
      xaxis: titled("Discount (hollow if never tried)", { tickformat: ".0%", dtick: 0.1, zeroline: false }),
      yaxis: titled("Units a period", { rangemode: "tozero" }),
    });
  }
}

function warn(id, words) {
  Object.assign(byId(id), { textContent: words || "", hidden: !words });
}
