// Decides when the elements marked data-poll may ask the server. A hidden tab never does, and catches up when shown.
// It is no module, so that it listens before htmx sends the requests that are due on load.
{
  // Once nothing has happened on the page for a while, those marked data-poll="patient" ask less often.
  const QUIET_AFTER = 30_000;
  const PATIENT_PAUSE = 15_000;
  const askedAt = new WeakMap();
  let activeAt = Date.now();

  const isResting = (element) =>
    element.dataset.poll === "patient" &&
    Date.now() - activeAt > QUIET_AFTER &&
    Date.now() - askedAt.get(element) < PATIENT_PAUSE;

  for (const type of ["keydown", "pointerdown", "pointermove", "wheel", "htmx:after:settle"]) {
    document.addEventListener(type, () => (activeAt = Date.now()), { passive: true });
  }

  // A reply that someone else can cause is not compressed: see memoryui/compression.py. Besides polls, that is all
  // that a page loads before its reader has touched it, since another site may have opened it.
  let isTouched = false;
  for (const type of ["keydown", "pointerdown", "wheel"]) {
    document.addEventListener(type, (event) => (isTouched ||= event.isTrusted), { passive: true, capture: true });
  }
  document.addEventListener("htmx:config:request", ({ target, detail }) => {
    if (!isTouched || target.matches?.("[data-poll]")) detail.ctx.request.headers["X-Automatic"] = "true";
  });

  document.addEventListener("htmx:config:request", (event) => {
    const element = event.target;
    if (!element.matches?.("[data-poll]")) return;
    if (document.hidden || isResting(element)) return event.preventDefault();
    askedAt.set(element, Date.now());
  });

  document.addEventListener("visibilitychange", () => {
    if (document.hidden) return;
    activeAt = Date.now();
    // "every" is the event that htmx's own timer sends.
    for (const element of document.querySelectorAll("[data-poll]")) element.dispatchEvent(new Event("every"));
  });
}
