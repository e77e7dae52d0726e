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

// Commas between thousands are read, since the pages show them. What may be either 1000 or 1 is not.
function limitIn(text) {
  const isNumber = /^(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?$/.test(text) && !/^[1-9]\d{0,2}\.\d{3}$/.test(text);
  return isNumber ? Number(text.replaceAll(",", "")) : null;
}

// The edits are kept in the browser, in order, until they are run. All tabs of a run share them, and they
// last through paging and a closed tab. The server works out what closing or opening a dock comes to.
function editLimits(form) {
  const storage = `limits-2-${form.dataset.run}`;
  const stored = () => JSON.parse(localStorage.getItem(storage) ?? "[]");
  const fields = [...form.querySelectorAll("td > input")];
  const placeOf = (field) => ({ ...field.closest("tr").dataset, date: field.dataset.date });
  const keyOf = ({ row, date }) => `${row} ${date}`;
  const inRow = (field) => [...field.closest("tr").querySelectorAll("input")];
  const ofDock = Object.create(null);
  for (const field of fields) (ofDock[placeOf(field).node] ??= []).push([field, placeOf(field)]);
  let chosen;

  function covers(edit, place) {
    const later = (new Date(place.date) - new Date(edit.date)) / 864e5;
    const isWithin = edit.per === "week" ? later >= 0 && later < 7 : !later && place.per === "day";
    return edit.whole_dock && edit.node === place.node && "receives" in place && isWithin;
  }

  function store(added, isDropped = () => false) {
    const keys = new Set(added.map(keyOf));
    localStorage.setItem(storage, JSON.stringify([...stored().filter((one) => !keys.has(keyOf(one)) && !isDropped(one)), ...added]));
  }

  // A limit for a cell that is closed opens the dock.
  function record(field, text, whole_dock = limitIn(text) > 0 && !Number(field.defaultValue)) {
    const { row, node, per, date } = placeOf(field);
    const isOwn = (one) => keyOf(one) === keyOf({ row, date });
    const isClosed = stored().some((one) => !isOwn(one) && one.text === "0" && covers(one, placeOf(field)));
    const isSame = text === "" || (field.defaultValue !== "" && limitIn(text) === Number(field.defaultValue));
    if (isSame && !whole_dock && !isClosed) return store([], isOwn);
    store([{ row: Number(row), node, per, date, text, whole_dock: whole_dock || (isClosed && limitIn(text) > 0), label: field.ariaLabel, was: field.defaultValue }]);
  }

  function show(typedIn) {
    const edits = stored();
    const texts = new Map();
    for (const edit of edits) {
      for (const [field, place] of ofDock[edit.node] ?? []) {
        if (keyOf(place) === keyOf(edit)) texts.set(field, edit.text);
        else if (covers(edit, place) && edit.text === "0") texts.set(field, "0");
        else if (covers(edit, place) && texts.get(field) === "0") texts.delete(field);
      }
    }
    for (const field of fields) {
      const text = texts.get(field) ?? field.defaultValue;
      if (field !== typedIn && field.value !== text) field.value = text;
      field.classList.toggle("changed", texts.has(field));
      field.ariaInvalid = texts.has(field) && limitIn(text) === null ? "true" : null;
    }
    const words = ({ label, was, text, whole_dock }) => `${label}: ${was || "none"} → ${limitIn(text) === 0 && whole_dock ? "closed" : (limitIn(text) ?? `“${text}”`)}`;
    const lines = edits.length ? edits.map(words) : ["None yet."];
    document.getElementById("pending").replaceChildren(...lines.map((line) => Object.assign(document.createElement("li"), { textContent: line })));
    const unread = edits.find(({ text }) => limitIn(text) === null);
    const note = document.getElementById("unread");
    note.hidden = !unread || (typedIn && note.hidden); // A number that is half typed is no fault yet.
    if (unread) note.textContent = `${unread.label}: “${unread.text}” is not clear as a number. Write it as 1200 or 12.5.`;
    form.elements.limits.value = JSON.stringify(edits.map(({ row, date, text, whole_dock }) => ({ row, date, limit: limitIn(text), whole_dock })));
    for (const button of form.querySelectorAll("button.main")) button.disabled = !edits.length;
    document.getElementById("pending-count").textContent = edits.length ? ` with ${edits.length} new limit${edits.length > 1 ? "s" : ""}` : "";
  }

  // A shift is a part of the dock's usual limit, so that one can be added to a day that has none.
  function withShift(field) {
    const shift = (placeOf(field).usual * document.getElementById("shift").value) / 100;
    return shift ? String(Number(((limitIn(field.value) ?? 0) + shift).toFixed(shift < 5 ? 1 : 0))) : field.value;
  }

  function edit(action) {
    const whole = document.getElementById("whole-row").checked;
    for (const field of whole ? inRow(chosen).filter((one) => one.value !== "" || action !== "shift") : [chosen]) {
      const place = placeOf(field);
      if (action === "undo") store([], (one) => keyOf(one) === keyOf(place) || (one.text === "0" && covers(one, place)));
      else if (action === "close") record(field, "0", true);
      else if (limitIn(withShift(field))) record(field, withShift(field), !limitIn(field.value) || isOpening(place));
    }
    show();
  }

  const isOpening = (place) => stored().some((one) => keyOf(one) === keyOf(place) && one.whole_dock);

  form.addEventListener("focusin", ({ target }) => {
    if (!target.dataset.date) return;
    chosen?.classList.remove("chosen");
    (chosen = target).classList.add("chosen");
    document.getElementById("chosen-cell").textContent = target.ariaLabel;
    for (const button of form.querySelectorAll("[data-edit]")) button.disabled = false;
  });
  form.addEventListener("input", ({ target }) => target.dataset.date && (record(target, target.value.trim()), show(target)));
  form.addEventListener("focusout", ({ target }) => target.dataset.date && show());
  form.addEventListener("submit", (event) => {
    show();
    if (document.getElementById("unread").hidden) return;
    event.preventDefault();
    event.stopPropagation();
  });
  addEventListener("storage", ({ key }) => key === storage && show());
  form.addEventListener("click", ({ target }) => target.dataset.edit && edit(target.dataset.edit));
  form.addEventListener("keydown", (event) => {
    const action = { c: "close", s: "shift", u: "undo" }[event.key.toLowerCase()];
    if (!action || !event.target.dataset.date || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    edit(action);
  });
  form.addEventListener("sent", () => localStorage.removeItem(storage));
  document.getElementById("forget").addEventListener("click", () => (localStorage.removeItem(storage), show()));
  const typed = JSON.parse(form.dataset.typed);
  if (typed.length && !stored().length) store(typed);
  show();
}

if (document.getElementById("pending")) editLimits(document.getElementById("limits"));
