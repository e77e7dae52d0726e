const OTHERS = JSON.parse(document.getElementById("other-limits").textContent);

function showLimit(index) {
  const element = document.getElementById("other-limit");
  const figure = JSON.parse(element.querySelector("script").textContent);
  const own = OTHERS[index];
  own.traces.forEach((trace, at) => Object.assign(figure.data[at], trace, { x: own.x }));
  Object.assign(figure.layout.xaxis, own.ticks);
  draw(element, figure);
}

document.getElementById("limit").addEventListener("change", (event) => showLimit(event.target.value));
