// Applies the chosen theme before the first paint, and tells the server the reader's time zone.
try {
  const theme = localStorage.getItem("theme");
  if (theme) document.documentElement.dataset.theme = theme;
} catch {
  // Storage is off, so the system's theme applies.
}
document.cookie = `memoryui_zone=${encodeURIComponent(Intl.DateTimeFormat().resolvedOptions().timeZone)}; path=/; max-age=31536000; samesite=lax`;
