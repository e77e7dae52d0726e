// Grids: one stop for the Tab key, arrow keys within, and the editing of limits.

const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], Enter: [1, 0] };

function leavesField(field, key) {
  const all = field.selectionEnd - field.selectionStart === field.value.length;
  if (key === "ArrowLeft") return all || field.selectionEnd === 0;
  return key !== "ArrowRight" || all || field.selectionStart === field.value.length;
}

for (const grid of document.querySelectorAll("[data-arrows]")) {
  const stops = [...grid.querySelectorAll("td > a, td > input")];
  let stop = grid.querySelector("[aria-current]") ?? stops[0];
  for (const one of stops) one.tabIndex = one === stop ? 0 : -1;
  grid.addEventListener("focusin", ({ target }) => {
    stop.tabIndex = -1;
    (stop = target).tabIndex = 0;
    target.select?.();
  });
  grid.addEventListener("keydown", (event) => {
    const { target, key } = event;
    if (!STEPS[key] || event.altKey || (target.matches("a") ? key === "Enter" : !leavesField(target, key))) return;
    event.preventDefault();
    let [row, column] = [target.closest("tr").rowIndex, target.closest("td").cellIndex];
    for (;;) {
      const cell = grid.rows[(row += STEPS[key][0])]?.cells[(column += STEPS[key][1])];
      const next = cell?.querySelector("a, input");
      if (!cell || next) return next?.focus();
    }
  });
}

// The changes are kept in the browser until they are run, so they last through paging and a closed tab.
function editLimits(form) {
  const storage = `limits-${form.dataset.run}`;
  const changes = JSON.parse(localStorage.getItem(storage) ?? "{}");
  const fields = [...form.querySelectorAll("td > input")];
  const keyOf = (field) => `${field.closest("tr").dataset.row} ${field.dataset.date}`;
  const inRow = (field) => [...field.closest("tr").querySelectorAll("input")];
  let chosen;

  function record(field) {
    const text = field.value.trim();
    const isSame = text === "" || (field.defaultValue !== "" && Number(text) === Number(field.defaultValue));
    const isNumber = /^\d+(\.\d+)?$/.test(text);
    field.setCustomValidity(isSame || isNumber ? "" : "Give a number such as 1200 or 12.5, with no other signs.");
    field.classList.toggle("changed", !isSame);
    if (isSame || !isNumber) return delete changes[keyOf(field)];
    const words = `${field.ariaLabel}: ${field.defaultValue || "none"} → ${Number(text) ? text : "closed"}`;
    changes[keyOf(field)] = { row: Number(field.closest("tr").dataset.row), date: field.dataset.date, limit: Number(text), words };
  }

  function show() {
    const all = Object.values(changes);
    const lines = all.length ? all.map(({ words }) => words) : ["None yet."];
    document.getElementById("pending").replaceChildren(...lines.map((line) => Object.assign(document.createElement("li"), { textContent: line })));
    form.elements.limits.value = JSON.stringify(all.map(({ words, ...change }) => change));
    for (const button of form.querySelectorAll("button.main")) button.disabled = !all.length;
    document.getElementById("pending-count").textContent = all.length ? ` with ${all.length} new limit${all.length > 1 ? "s" : ""}` : "";
    localStorage.setItem(storage, JSON.stringify(changes));
  }

  // A shift is a part of the dock's usual limit, so that one can be added to a day that has none.
  function withShift(field) {
    const limits = inRow(field).map((one) => Number(one.defaultValue)).filter(Boolean).sort((a, b) => a - b);
    const shift = ((limits[limits.length >> 1] ?? 0) * document.getElementById("shift").value) / 100;
    return shift ? Number((Number(field.value) + shift).toFixed(shift < 5 ? 1 : 0)) : field.value;
  }

  function edit(action) {
    const whole = document.getElementById("whole-row").checked;
    let cells = whole ? inRow(chosen).filter((one) => one.value !== "" || action === "undo") : [chosen];
    if (action === "close") {
      const dates = new Set(cells.map((one) => one.dataset.date));
      const others = chosen.closest("table").querySelectorAll("input");
      const ofDock = (one) => one.closest("tr").dataset.node === chosen.closest("tr").dataset.node;
      cells = [...cells, ...[...others].filter((one) => ofDock(one) && dates.has(one.dataset.date) && one.value !== "" && "receives" in one.closest("tr").dataset)];
    }
    for (const field of cells) {
      field.value = { close: 0, undo: field.defaultValue }[action] ?? withShift(field);
      record(field);
    }
    show();
  }

  form.addEventListener("focusin", ({ target }) => {
    if (!target.dataset.date) return;
    chosen?.classList.remove("chosen");
    (chosen = target).classList.add("chosen");
    document.getElementById("chosen-cell").textContent = target.ariaLabel;
    for (const button of form.querySelectorAll("[data-edit]")) button.disabled = false;
  });
  form.addEventListener("input", ({ target }) => target.dataset.date && (record(target), show()));
  form.addEventListener("focusout", ({ target }) => target.dataset.date && (target.value = target.value.trim() || target.defaultValue));
  form.addEventListener("click", ({ target }) => target.dataset.edit && edit(target.dataset.edit));
  form.addEventListener("keydown", (event) => {
    const action = { c: "close", s: "shift", u: "undo" }[event.key.toLowerCase()];
    if (!action || !event.target.dataset.date || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    edit(action);
  });
  form.addEventListener("sent", () => localStorage.removeItem(storage));
  document.getElementById("forget").addEventListener("click", () => {
    localStorage.removeItem(storage);
    location.reload();
  });
  for (const field of fields.filter((one) => keyOf(one) in changes)) {
    field.value = changes[keyOf(field)].limit;
    field.classList.add("changed");
  }
  show();
}

if (document.getElementById("pending")) editLimits(document.getElementById("limits"));
