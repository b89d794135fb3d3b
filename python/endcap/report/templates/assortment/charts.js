// The charts of the whole assortment, and what all charts share.

// Okabe and Ito's palette, which colour-blind readers can tell apart.
const [BLUE, ORANGE, GREEN, PINK, RED, GREY, INK] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#8a949e", "#1c2530"];
const SUPPORT_COLOURS = { none: BLUE, feature: ORANGE, display: GREEN, feature_display: PINK };
const MOST_CIRCLES = 1000;
const DOTTED = { color: GREY, width: 1, dash: "dot" };

// Plotly reads tags and links in its labels.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const titled = (text, more) => ({ title: { text, standoff: 8, font: { size: 12 } }, ...more });

// The library is run only now, so that the tables need not wait for it.
async function draw(id, traces, layout) {
  if (!window.Plotly) document.head.append(element("script", { text: byId("plotly").text }));
  const node = byId(`${id}-chart`);
  for (const axis of new Set(["xaxis", "yaxis", ...Object.keys(layout).filter((key) => key.includes("axis"))])) {
    // A fixed range lets a finger scroll the page.
    layout[axis] = { fixedrange: true, automargin: true, gridcolor: "#eceff2", zerolinecolor: GREY, ...layout[axis] };
  }
  const shared = {
    width: node.clientWidth,
    height: 340,
    margin: { l: 10, r: 10, t: 10, b: 10 },
    font: { family: getComputedStyle(node).fontFamily, size: 12, color: INK },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    showlegend: true,
    dragmode: false,
  };
  const { width, height } = (layout = { ...shared, ...layout });
  await Plotly.react(node, traces, layout, { displayModeBar: false });
  for (const svg of node.querySelectorAll(".main-svg")) svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  return node;
}

async function drawElasticities({ tables: { products } }, rows, choose) {
  const { promo_elasticity: y, regular_elasticity: x, revenue_share: share } = products;
  const both = rows.filter((row) => Number.isFinite(x[row] + y[row])), known = both.slice(0, MOST_CIRCLES);
  byId("unplotted").textContent = [
    both.length < rows.length && `Not drawn, for lack of either elasticity: ${write.count(rows.length - both.length)}.`,
    known.length < both.length && `These are the ${write.count(known.length)} best sellers; filter to see others.`,
  ].filter(Boolean).join(" ");
  const gradeOf = (row) =>
    ["suspect", "borrowed", "own"].find((grade) => [products.promo_evidence[row], products.regular_evidence[row]].includes(grade));
  const widest = known.length > 500 ? 26 : 40;
  const traces = [["borrowed", GREY, "Either is borrowed"], ["own", BLUE, "Both are its own"], ["suspect", RED, "Either is suspect"]]
    .map(([grade, color, name]) => {
      const own = known.filter((row) => gradeOf(row) === grade);
      return {
        name, mode: "markers", hoverinfo: "text", customdata: own,
        x: own.map((row) => x[row]),
        y: own.map((row) => y[row]),
        text: own.map((row) => `${literal(products.name[row])}<br>discount ${write.ratio(y[row])}, regular ${write.ratio(x[row])}`),
        marker: { color, opacity: 0.55, size: own.map((row) => Math.max(widest * Math.sqrt(share[row] / share[known[0]]), 3)) },
      };
    });
  const ends = known.reduce(([low, high], row) => [Math.min(low, Math.max(x[row], y[row])), Math.max(high, Math.min(x[row], y[row]))], [-1, 0]);
  const node = await draw("elasticities", traces, {
    height: 440,
    hovermode: "closest",
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", itemsizing: "constant" },
    xaxis: titled("Regular-price elasticity"),
    yaxis: titled("Discount elasticity"),
    shapes: [
      { type: "line", x0: ends[0], y0: ends[0], x1: ends[1], y1: ends[1], line: DOTTED },
      { type: "line", x0: -1, x1: -1, yref: "paper", y0: 0, y1: 1, line: { ...DOTTED, dash: "dash" } },
    ],
  });
  node.removeAllListeners("plotly_click");
  node.on("plotly_click", ({ points }) => choose(points[0].customdata));
}

function drawOffers({ tables: { offers }, supports, depths }) {
  const priced = offers.net_margin.some(Number.isFinite);
  const [name, stem, kind, scale] = priced ? ["roi", "roi", "change", [-2, 2]] : ["break_even_margin", "break_even", "margin", [0, 1]];
  const within = (value) => Math.min(Math.max(value, scale[0]), scale[1]);
  const traces = Object.entries(supports).map(([support, label]) => {
    const rows = upTo(offers.support.length).filter((row) => offers.support[row] === support && !Number.isNaN(offers[name][row]));
    const values = rows.map((row) => offers[name][row]), color = SUPPORT_COLOURS[support];
    const reach = (side) => rows.map((row, i) => Math.abs(within(offers[`${stem}_${side}`][row]) - within(values[i])));
    const symbol = values.map((value) => (value > scale[1] ? "triangle-up" : value < scale[0] ? "triangle-down" : "circle"));
    return {
      name: label, mode: "markers", hoverinfo: "text", offsetgroup: support,
      x: rows.map((row) => offers.depth[row]),
      y: values.map(within),
      text: rows.map((row, i) => `${label}: ${write[kind](values[i])}, from ${write.count(offers.events[row])} promotions`),
      error_y: { array: reach("upper"), arrayminus: reach("lower"), color, width: 0, thickness: 1.5 },
      marker: { color, symbol, size: 10 }, cliponaxis: false,
    };
  });
  return draw("offers", traces, {
    scattermode: "group",
    scattergap: 0.5,
    xaxis: titled("Discount", { type: "category", categoryarray: depths, showgrid: false }),
    yaxis: titled(priced ? "Return (higher is better)" : "Margin needed (lower is better)", { tickformat: ".0%", rangemode: "tozero" }),
  });
}

function drawChange({ tables: { change }, causes }, rows) {
  const total = (name) => sum(rows.map((row) => change[name][row]));
  const [before, after] = [total("before"), total("after")];
  const share = before > 0 ? `, a change of ${write.change(after / before - 1)}` : "";
  byId("change-words").textContent = `Revenue went from ${write.amount(before)} to ${write.amount(after)}${share}.`;
  const shown = Object.keys(causes).filter((name) => Math.abs(total(name)) > 1e-6 * (before + after));
  const values = [...shown.map(total), total("change")];
  const steps = values.slice(0, -1).map((_, last) => sum(values.slice(0, last + 1)));
  const [low, high] = [Math.min(0, ...steps), Math.max(0, ...steps)];
  const room = (high - low || 1) * (byId("change-chart").clientWidth < 500 ? 0.55 : 0.12);
  const colour = (color) => ({ marker: { color } });
  const trace = {
    type: "waterfall", orientation: "h", hoverinfo: "skip", textposition: "outside", cliponaxis: false,
    y: [...shown.map((name) => causes[name]), "Whole change"],
    x: values,
    text: values.map(write.gain),
    measure: [...shown.map(() => "relative"), "total"],
    increasing: colour(BLUE), decreasing: colour(ORANGE), totals: colour(INK), connector: { line: DOTTED },
  };
  return draw("change", [trace], {
    height: 50 + 28 * values.length,
    showlegend: false,
    xaxis: { range: [low - room, high + room] },
    yaxis: { autorange: "reversed", ticksuffix: " " },
  });
}

// By category if there are several, and otherwise by product.
function drawSources({ tables: { sources, products } }) {
  const [table, names] = sources.category.length > 1 ? [sources, sources.category] : [products, products.name];
  const usable = (row) => Number.isFinite(table.category_growth[row]) && table.promo_evidence?.[row] !== "suspect";
  const all = upTo(names.length).filter(usable), rows = all.slice(0, 12);
  const parts = [
    ["own_brand", "To its own brand", BLUE], ["other_brands", "To other brands", ORANGE],
    ["later_periods", "To later periods", GREEN], ["category_growth", "Out of the category", "#c3ccd5"],
  ];
  const traces = parts.map(([key, name, color]) => ({
    name, type: "bar", orientation: "h", marker: { color }, hovertemplate: "%{x:.0%}", texttemplate: "%{x:.0%}",
    textposition: "inside", textangle: 0,
    x: rows.map((row) => table[key][row]),
    y: upTo(rows.length),
  }));
  const most = byId("sources-chart").clientWidth < 500 ? 14 : 32;
  const ticktext = rows.map((row) => `${literal(shortened(names[row], most))} `);
  const which = all.length > rows.length ? `, in the largest ${rows.length} of ${write.count(all.length)}` : "";
  return draw("sources", traces, {
    height: (most < 32 ? 150 : 100) + 28 * rows.length,
    barmode: "relative",
    uniformtext: { mode: "hide", minsize: 11 },
    xaxis: titled(`Share of the lost units${which}`, { tickformat: ".0%" }),
    yaxis: { autorange: "reversed", tickvals: upTo(rows.length), ticktext, zeroline: false },
  });
}

function drawForecasts({ tables: { forecasts }, timeline }) {
  const line = (name, y, color) => ({ name, x: [...forecasts.period], y: [...y], line: { color }, hovertemplate: "%{y:,.0f}" });
  return draw("forecasts", [line("Sold", forecasts.units, GREY), line("Forecast", forecasts.forecast, BLUE)], {
    height: 260,
    hovermode: "x unified",
    xaxis: { type: timeline.dated ? "date" : "linear" },
    yaxis: titled("Units", { rangemode: "tozero" }),
  });
}
