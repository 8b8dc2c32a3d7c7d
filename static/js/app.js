// Behaviour that all pages share, such as toasts, confirmations, menus, copying and the theme switch.
// All of it listens on the document, so swapped-in markup needs no set-up.

const one = (selector, root = document) => root.querySelector(selector);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const on = (type, selector, handle) =>
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  });

function toast(text, kind = "success") {
  const element = one(`#toast-${kind}`).content.firstElementChild.cloneNode(true);
  one("p", element).textContent = text;
  one(kind === "error" ? "#problem" : "#said").replaceChildren(element);
  if (kind === "success") setTimeout(() => element.remove(), 4000);
}

on("click", "[data-dismiss]", (button) => button.closest(".toast").remove());

on("click", "[data-copy], [data-copy-from]", async (button) => {
  const text = button.dataset.copy ?? one("pre", button.parentElement).textContent;
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // The clipboard API needs HTTPS or localhost.
    const box = Object.assign(document.createElement("textarea"), { value: text, className: "unseen" });
    button.after(box);
    box.select();
    document.execCommand("copy");
    box.remove();
  }
  toast("Copied.");
});

on("click", "[data-theme-choice]", (button) => {
  document.documentElement.dataset.theme = button.dataset.themeChoice;
  localStorage.setItem("theme", button.dataset.themeChoice);
  button.closest("details").open = false;
});

document.addEventListener("click", (event) => {
  for (const menu of all("details.menu[open]")) menu.open = menu.contains(event.target);
});

on("click", "[data-opens]", (button) => one(button.dataset.opens).showModal());

// A vendor's preset in LLM settings fills in the URL, and hints at the model and the key.
on("click", "[data-preset-url]", (button) => {
  const { llm_base_url: url, llm_model_name: model } = button.form.elements;
  url.value = button.dataset.presetUrl;
  url.dispatchEvent(new Event("input", { bubbles: true }));
  model.placeholder = `For example, ${button.dataset.presetModel}`;
  one("#preset-hint").textContent = button.dataset.presetHint;
  model.focus();
});

// Tables with ticked rows

const ticked = (form) => all("[data-tick]:checked", form).length;

on("change", "[data-tick], [data-tick-all]", (box) => {
  if (box.matches("[data-tick-all]")) for (const each of all("[data-tick]", box.form)) each.checked = box.checked;
  one("[data-tick-count]", box.form).textContent = `${ticked(box.form)} selected`;
});

on("click", "button[data-confirm]", (button, event) => {
  event.preventDefault();
  const dialog = one("#confirm");
  one("p", dialog).textContent = button.dataset.confirm.replace("{n}", ticked(button.form));
  one("[value=yes]", dialog).textContent = button.textContent.trim();
  dialog.returnValue = "";
  dialog.onclose = () => dialog.returnValue === "yes" && button.form.requestSubmit(button);
  dialog.showModal();
});

// A page that shows a new secret answers a POST. Reloading it must not make another.
if (one("[data-shown-once]")) history.replaceState(null, "", one("[data-shown-once]").dataset.shownOnce);

on("submit", "form[enctype], form[data-slow]", (form) => form.setAttribute("aria-busy", "true"));

// A file that is dropped anywhere on the import page is previewed.
const dropTarget = one("[data-drop]");
for (const type of dropTarget ? ["dragover", "dragleave", "drop"] : []) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type !== "drop") return;
    if (event.dataTransfer.files.length > 1) return toast("Drop one file at a time, or a zip of them.", "error");
    dropTarget.files = event.dataTransfer.files;
    dropTarget.form.requestSubmit(one("[name=preview]", dropTarget.form));
  });
}

// Drafts

on("input", "form[data-draft]", (form) => (form.dataset.draft = "changed"));
on("submit", "form[data-draft]:not([hx-post])", (form) => (form.dataset.draft = ""));
addEventListener("beforeunload", (event) => one("form[data-draft=changed]") && event.preventDefault());

// The transcript

on("click", "[data-closes-panel]", (link, event) => {
  event.preventDefault();
  one("#panel").replaceChildren();
  history.replaceState(history.state, "", link.href);
  one(link.dataset.closesPanel)?.focus({ preventScroll: true });
});

on("click", "#fresh a", (_, event) => {
  event.preventDefault();
  one("#later").scrollIntoView({ block: "center" });
});

// A row that is drawn anew comes without its memory badge, findings and flags, so they are asked for again.
on("htmx:after:settle", "#transcript .event, #transcript .idle, #earlier", () => {
  for (const mark of all("#memories-mark, #findings-mark, #flags-mark")) mark.remove();
  document.body.dispatchEvent(new Event("rows-drawn"));
});

// Earlier events load above the reader, who should stay where they are.
on("htmx:before:swap", "#earlier", () => {
  const first = one("#transcript .event");
  const top = first?.getBoundingClientRect().top;
  const stay = () => first && scrollBy(0, first.getBoundingClientRect().top - top);
  document.addEventListener("htmx:after:swap", stay, { once: true });
});

// htmx

on("htmx:config:request", "form.filters", (_, event) => {
  const values = event.detail.ctx.request.body;
  for (const [name, value] of [...values]) if (!value) values.delete(name);
});

let offline = false;
document.addEventListener("htmx:error", () => {
  offline = true;
  toast("The server did not answer. What you typed is still here: try again.", "error");
});

document.addEventListener("htmx:before:response", (event) => {
  const { response, sourceElement } = event.detail.ctx;
  if (response.status >= 500 && !response.headers.has("HX-Retarget")) {
    // A proxy's error page must not replace a draft.
    event.preventDefault();
    offline = true;
    toast(`The server answered ${response.status}. What you typed is still here: try again.`, "error");
  } else if (response.status < 400 && (offline || !sourceElement.matches("[data-poll]"))) {
    offline = false;
    one("#problem")?.replaceChildren();
  }
});

function settle() {
  for (const note of all("[data-announce]")) {
    toast(note.dataset.announce);
    note.remove();
  }
  const focused = one("[data-takes-focus=first]") ?? one("[data-takes-focus]");
  if (focused) {
    for (const each of all("[data-takes-focus]")) delete each.dataset.takesFocus;
    focused.focus({ preventScroll: true });
    focused.scrollIntoView({ block: "nearest" });
  }
}

document.addEventListener("htmx:after:swap", settle);
settle();
for (const element of all("#said .toast.success:not(:has(form))")) setTimeout(() => element.remove(), 6000);
