// Forms and buttons that call the API, and the parts of a page that keep themselves up to date.
"use strict";

const POLL_MS = 1000;
const NO_ANSWER = "The server does not answer. Nothing that it has accepted is lost.";
const served = new Map(); // Each live part as the server last sent it, before the times were made local.
let refreshes = 0;

function tidy(root) {
  const local = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });
  for (const time of root.querySelectorAll("time")) time.textContent = local.format(new Date(time.dateTime));
  for (const box of root.querySelectorAll(".scroll")) if (!box.querySelector("a, button, input, select")) box.tabIndex = 0;
}

async function refresh() {
  const turn = ++refreshes;
  const [here, { since }] = [new URL(location.href), document.querySelector("main").dataset];
  if (since && !here.searchParams.has("since")) here.searchParams.set("since", since);
  const answer = await fetch(here);
  if (!answer.ok) throw new Error(answer.statusText);
  const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
  if (turn !== refreshes) return;
  const state = (page) => page.querySelector("main").dataset.state;
  const parts = [...document.querySelectorAll("[data-live]")].map((old) => [old, fresh.getElementById(old.id)]);
  if (state(fresh) !== state(document) || parts.some(([, part]) => !part)) return location.reload();
  for (const [old, part] of parts) {
    if (served.get(old.id) === part.outerHTML) continue;
    served.set(old.id, part.outerHTML);
    const focused = old.contains(document.activeElement) && document.activeElement.id;
    old.replaceWith(part);
    tidy(part);
    if (focused !== false) (document.getElementById(focused) ?? part.querySelector("a") ?? part.querySelector("button"))?.focus({ preventScroll: true });
  }
}

async function poll() {
  if (document.querySelector("[data-poll]") && !document.hidden) {
    const toast = document.getElementById("offline");
    await refresh().then(() => (toast.textContent = ""), () => (toast.textContent = `${NO_ANSWER} Trying again…`));
  }
  setTimeout(poll, POLL_MS);
}

const shownFirst = (field) => field.defaultValue ?? ([...field.options].find((one) => one.defaultSelected) ?? field.options[0]).value;

function valueOf(field, text) {
  if (text.trim() === "") return null;
  if ("json" in field.dataset) return JSON.parse(text);
  return field.type === "number" || "number" in field.dataset ? Number(text.replaceAll(",", "")) : text;
}

// A field's name is its path in the JSON, and data-key is a last step that may itself hold dots.
// With data-key-from, that step is what another field holds. A form with data-changed sends only the fields that
// were changed, and under a field's data-was, what it held before.
function formAsJson(form) {
  const body = {};
  const place = (steps) => [steps.slice(0, -1).reduce((part, name) => (part[name] ??= Object.create(null)), body), steps.at(-1)];
  const put = ([owner, last], value) => (owner[last] = value);
  for (const field of form.elements) {
    if (!field.name || (field.type === "checkbox" && !field.checked)) continue;
    if (field.value === ("changed" in form.dataset && field.type !== "hidden" ? shownFirst(field) : "")) continue;
    const key = field.dataset.key ?? document.getElementById(field.dataset.keyFrom)?.value.trim();
    const [owner, last] = place([...field.name.split(".").filter(Boolean), ...(key === undefined ? [] : [key])]);
    if ((field.type === "checkbox" && !("json" in field.dataset)) || "listed" in field.dataset) (owner[last] ??= []).push(field.value);
    else owner[last] = valueOf(field, field.value);
    if (field.dataset.was) put(place(field.dataset.was.split(".")), valueOf(field, shownFirst(field)));
  }
  return JSON.stringify(body);
}

function checkNumber(field) {
  const isNumber = /^\s*((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?)?\s*$/.test(field.value);
  field.setCustomValidity(isNumber ? "" : "Give a number such as 1,200 or 12.5.");
  field.classList.toggle("changed", field.value !== field.defaultValue);
}

// What is typed into a table, and not yet saved, outlasts a reload.
function keepTyping() {
  const fields = () => [...document.querySelectorAll("[data-number][id]")];
  const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
  const typed = JSON.parse((isReload && sessionStorage.getItem("typed")) || "{}");
  for (const field of fields().filter(({ id }) => id in typed)) checkNumber(Object.assign(field, { value: typed[field.id] }));
  addEventListener("input", ({ target }) => "number" in target.dataset && checkNumber(target));
  addEventListener("pagehide", () => {
    const unsaved = fields().filter((one) => one.value !== one.defaultValue);
    sessionStorage.setItem("typed", JSON.stringify(Object.fromEntries(unsaved.map(({ id, value }) => [id, value]))));
  });
}

function showFault(source, text) {
  const note = Object.assign(document.createElement("p"), { className: "note fault", textContent: text });
  note.setAttribute("role", "alert");
  if (source.matches("form")) source.append(note);
  else source.after(note);
  note.scrollIntoView({ block: "nearest" });
}

async function send(source, body) {
  if (source.ariaBusy === "true") return;
  const [method, address] = source.dataset.api.split(" ");
  const headers = { "X-Dockprice-Form": document.querySelector("meta[name=form-secret]").content };
  if (typeof body === "string") headers["Content-Type"] = "application/json";
  document.querySelectorAll(".fault").forEach((note) => note.remove());
  source.ariaBusy = "true";
  try {
    const answer = await fetch(address, { method, headers, body });
    const content = await answer.json();
    if (!answer.ok) {
      showFault(source, content.problems.map(({ message }) => message[0].toUpperCase() + message.slice(1)).join("\n"));
    } else if (source.dataset.then) {
      source.dispatchEvent(new Event("sent"));
      const then = source.dataset.then;
      return then === "reload" ? location.reload() : location.assign(then.replace("{id}", content.id));
    } else await refresh();
  } catch {
    showFault(source, NO_ANSWER);
  }
  source.ariaBusy = null;
}

function upload(form, files) {
  const body = new FormData();
  for (const file of files) body.append("files", file);
  if (form.elements.role) body.append("role", form.elements.role.value);
  const most = Number(form.dataset.mostMegabytes);
  if ([...files].reduce((sum, file) => sum + file.size, 0) > most * 1e6) showFault(form, `That is more than ${most} MB, the most that may be sent at once.`);
  else if (files.length) send(form, body);
  form.reset();
}

addEventListener("submit", (event) => {
  if (!event.target.dataset.api) return;
  event.preventDefault();
  send(event.target, formAsJson(event.target));
});
// The second of a double click would land on whatever has taken the button's place.
addEventListener("click", ({ target, detail }) => {
  const button = target.closest("button[data-api]");
  if (button && detail < 2) send(button, button.dataset.body);
});
// The Back button may bring a page back just as it was left.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

for (const form of document.querySelectorAll("form.drop")) {
  form.addEventListener("change", ({ target }) => upload(form, target.files));
  form.addEventListener("dragleave", () => form.classList.remove("over"));
  addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("over");
  });
  addEventListener("drop", (event) => {
    event.preventDefault();
    form.classList.remove("over");
    upload(form, event.dataTransfer.files);
  });
}

const address = new URL(location.href);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token"); // The cookie has taken its place.
  history.replaceState(null, "", address);
}
for (const part of document.querySelectorAll("[data-live]")) served.set(part.id, part.outerHTML);
tidy(document);
keepTyping();
setTimeout(poll, POLL_MS / 2);
