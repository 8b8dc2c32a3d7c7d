// Offers "Why?" for words that are selected in a reply.

const MAX_LENGTH = 500; // They travel in a URL, which a server limits in bytes.

// Returns the selected words and the URL that asks about them, or null if the selection is not within one reply.
// The reply may be the one in the transcript, or its copy at the top of the panel.
function selected() {
  const selection = getSelection();
  const text = selection.toString().trim();
  if (!text) return null;
  const range = selection.getRangeAt(0);
  const start = range.startContainer;
  const element = start instanceof Element ? start : start.parentElement;
  const row = element.closest(".event, [data-why]");
  const link = row?.querySelector(":scope > .stack > .event-head [data-key=w]");
  const href = link?.href ?? row?.dataset.why;
  // A triple click ends at the start of whatever follows the paragraph.
  const staysInside = row?.contains(range.endContainer) || range.endOffset === 0;
  if (!href || !staysInside || element.closest(".event-head")) return null;
  return { text: [...text].slice(0, MAX_LENGTH).join(""), href, link, range };
}

// The address bar is left alone, since the words would stay in the browser's history.
function ask({ text, href }) {
  const url = new URL(href, location.href);
  url.searchParams.set("text", text);
  button.remove();
  htmx.ajax("GET", url.pathname + url.search, { target: "#panel" });
}

const button = document.createElement("button");
button.type = "button";
button.className = "button primary compact why-selection";
button.textContent = "Why these words?";
button.addEventListener("mousedown", (event) => event.preventDefault()); // Or the selection would go.
button.addEventListener("click", () => {
  const words = selected();
  if (words) ask(words);
});

function offer() {
  const words = selected();
  if (!words) return button.remove();
  const lines = [...words.range.getClientRects()].filter((line) => line.width);
  const last = lines.at(-1) ?? words.range.getBoundingClientRect();
  document.body.append(button);
  const left = Math.min(last.left, document.documentElement.clientWidth - button.offsetWidth - 8);
  button.style.left = `${scrollX + left}px`;
  button.style.top = `${scrollY + last.bottom + 6}px`;
}

// It waits for the end of a drag, in which it would get under the pointer.
let isDragging = false;
document.addEventListener("mousedown", (event) => (isDragging = event.target !== button));
document.addEventListener("mouseup", () => {
  if (isDragging) offer();
  isDragging = false;
});
document.addEventListener("selectionchange", () => (isDragging ? button.remove() : offer()));

// The reply's own Why? link, and so the key W, also asks about the selected words.
document.addEventListener(
  "click",
  (event) => {
    const words = selected();
    if (!words?.link?.contains(event.target)) return;
    event.preventDefault();
    event.stopPropagation();
    ask(words);
  },
  { capture: true },
);
