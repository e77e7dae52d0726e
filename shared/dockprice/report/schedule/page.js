const OTHERS = JSON.parse(document.getElementById("other-limits").textContent);

function showLimit(index) {
  const element = document.getElementById("other-limit");
  const figure = JSON.parse(element.querySelector("script").textContent);
  const bars = OTHERS[index];
  const within = bars.after.map((amount, at) => Math.min(amount, bars.limit[at]));
  const over = bars.after.map((amount, at) => (amount > bars.limit[at] ? amount : null));
  [bars.before, over, within, bars.limit].forEach((y, at) => {
    const trace = Object.assign(figure.data[at], { x: bars.date, y });
    if (trace.width) trace.width *= bars.days / OTHERS[0].days;
  });
  Object.assign(figure.layout.xaxis, bars.ticks);
  draw(element, figure);
}

document.getElementById("limit").addEventListener("change", (event) => showLimit(event.target.value));
