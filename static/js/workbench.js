// Drives the slider of time travel, and passes text selected in a transcript to the Redact page.
const range = document.querySelector("[data-stops]");
if (range) {
  const scrub = () => {
    const at = range.dataset.stops.split(" ")[range.value];
    range.form.elements.asOf.value = at;
    range.setAttribute("aria-valuetext", new Date(at).toLocaleString());
    range.form.dispatchEvent(new Event("scrubbed"));
  };
  range.addEventListener("input", scrub);
  for (const button of range.form.querySelectorAll("[data-step]")) {
    button.addEventListener("click", () => {
      range.stepUp(Number(button.dataset.step));
      scrub();
    });
  }
  document.addEventListener("htmx:after:swap", () => document.querySelector("#past .focus")?.scrollIntoView({ block: "nearest" }));
}

// It is handed over in the tab's storage, since a URL would leave it in the browser's history.
document.addEventListener("click", (event) => {
  if (event.target.closest("[data-takes-selection]")) sessionStorage.setItem("selection", getSelection().toString());
});
const box = document.querySelector("[data-selection]");
if (box && !box.value) box.value = sessionStorage.getItem("selection") ?? "";
sessionStorage.removeItem("selection");
