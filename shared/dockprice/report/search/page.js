const nodeChoice = document.getElementById("node");
const weekChoice = document.getElementById("week");
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const units = { format: (amount) => (amount < 10 && amount % 1 ? amount.toFixed(1) : whole.format(amount)) };
const money = new Intl.NumberFormat("en", { maximumSignificantDigits: 3, signDisplay: "exceptZero" });

function showWeeks(node, chosen) {
  const body = document.querySelector("#node-weeks tbody");
  body.replaceChildren();
  SEARCH.weeks.forEach((label, week) => {
    const at = (name) => SEARCH[name][node][week];
    const planned = at("capacity") !== null;
    const figures = [
      planned ? ["", "≤ ", "≥ "][at("kind")] + units.format(at("capacity")) : "none",
      ...["in_flight", "without_costs", "with_costs"].map((name) => units.format(at(name))),
      planned ? money.format(at("costs")).replace("-", "−") : "–",
      at("p10") === null ? "–" : `${units.format(at("p10"))} to ${units.format(at("p90"))}`,
      at("chance_over") === null ? "–" : `${Math.round(100 * at("chance_over"))}%`,
    ];
    if (SEARCH.suggested_limit) figures.push(at("suggested_limit") === null ? "–" : units.format(at("suggested_limit")));
    const row = body.insertRow();
    row.classList.toggle("marked", week === chosen);
    row.onclick = () => select(node, week);
    row.insertCell().textContent = label;
    for (const text of figures) Object.assign(row.insertCell(), { textContent: text, className: "figure" });
  });
}

function showHistory(id, values, title, plan) {
  const marker = { size: values.map((_, step) => (step === SEARCH.best ? 13 : 5)), opacity: 1 };
  const line = { color: SEARCH.colours.after };
  const hovertemplate = "Simulation %{x}: %{y:,.4~r}<extra></extra>";
  const label = { text: "Plan", textposition: "start", yanchor: plan > values[0] ? "top" : "bottom" };
  const dashes = { color: SEARCH.colours.plan, dash: "dash", width: 1.5 };
  const planLine = { type: "line", xref: "paper", x0: 0, x1: 1, y0: plan, y1: plan, line: dashes, label };
  draw(document.getElementById(id), {
    data: [{ y: values, mode: "lines+markers", line, marker, hovertemplate }],
    layout: {
      xaxis: { title: { text: "Simulation" }, dtick: Math.floor(values.length / 8) + 1, zeroline: false },
      yaxis: { title: { text: title }, exponentformat: "none", separatethousands: true },
      shapes: plan === null ? [] : [planLine],
    },
  });
}

function select(node, week) {
  nodeChoice.value = node;
  weekChoice.selectedIndex = week;
  const plan = SEARCH.capacity[node][week];
  const verdict = plan === null ? "There is no plan, so there is no cost." : "Arrivals meet the plan, or nearly.";
  const why = SEARCH.why[`${node},${week}`] ?? verdict;
  document.getElementById("why").textContent = `${SEARCH.nodes[node]}, week of ${SEARCH.weeks[week]}. ${why}`;
  showWeeks(node, week);
  draw(document.getElementById("load-by-week"), structuredClone(SEARCH.by_row[node]));
  showHistory("cost-history", SEARCH.cost_history[node][week], "Cost", null);
  showHistory("arrival-history", SEARCH.arrival_history[node][week], SEARCH.measures[node], plan);
}

// Plotly gives a cell as [row, column]. The overview has nodes across; the named maps have them down.
function followCells(selector, nodeAndWeek) {
  for (const chart of document.querySelectorAll(selector)) {
    chart.on("plotly_click", ({ points }) => {
      const [rank, week] = nodeAndWeek(points[0].pointNumber);
      select(SEARCH.ranked[rank], week);
      document.getElementById("history").scrollIntoView();
    });
  }
}

followCells("#heat-maps .chart", ([row, column]) => [row, column]);
followCells("#overview .chart", ([row, column]) => [column, row]);
for (const link of document.querySelectorAll("a[data-node]")) {
  link.onclick = () => select(Number(link.dataset.node), Number(link.dataset.week));
}
nodeChoice.onchange = weekChoice.onchange = () => select(Number(nodeChoice.value), weekChoice.selectedIndex);
document.getElementById("compared-week")?.addEventListener("change", ({ target }) => {
  draw(document.getElementById("by-node"), structuredClone(SEARCH.by_week[target.selectedIndex]));
});
select(Number(nodeChoice.value), SEARCH.worst_week[nodeChoice.value]);
